"""Methods for Markov chains. A new one needs its own file and a line in the registry."""

from engine.methods.auto import Auto
from engine.methods.base import ChainMethod, Snapshot, Step
from engine.methods.bins import Ce, CeBins
from engine.methods.cells import CeFace, CeLayers, CeState
from engine.methods.fixed import Crude, Manual, ZeroVariance
from engine.methods.mcmc import CeMcmc
from engine.methods.patching import PatchFace, PatchState
from engine.methods.queueing import Fla, Swap
from engine.methods.reliability import FailureBiasing, Zva
from engine.methods.splitting import Splitting
from engine.sampling.measures import ByFormula, Constant, Measure

__all__ = ["METHODS", "ByFormula", "ChainMethod", "Constant", "Measure", "Snapshot", "Step"]

_REGISTRY: tuple[type[ChainMethod], ...] = (
    Auto,
    Crude,
    Manual,
    ZeroVariance,
    Swap,
    Fla,
    FailureBiasing,
    Zva,
    Ce,
    CeBins,
    CeMcmc,
    CeState,
    CeFace,
    CeLayers,
    PatchState,
    PatchFace,
    Splitting,
)
METHODS = {method.key: method for method in _REGISTRY}
