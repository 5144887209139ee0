"""Tiltlab's engine: rare-event simulation that shows the truth beside each estimate.

The other topics are the packages `engine.walks`, `engine.counting`, `engine.fluid` and `engine.benford`.
"""

from engine.api import audit, estimate, exact, examples, load, run, simulate
from engine.comparison import Comparison, compare
from engine.errors import InputError, LimitError
from engine.methods import METHODS
from engine.models.builders import jackson_network, reliability_system
from engine.models.loading import loads
from engine.models.model_file import write_model as dumps
from engine.models.problem import Event, Parameter, Problem, Transition
from engine.sampling.estimate import Estimate
from engine.sampling.execution import execution
from engine.sampling.simulation import Simulation
from engine.solver.audit import Audit
from engine.solver.hitting import Exact

__all__ = [
    "METHODS",
    "Audit",
    "Comparison",
    "Estimate",
    "Event",
    "Exact",
    "InputError",
    "LimitError",
    "Parameter",
    "Problem",
    "Simulation",
    "Transition",
    "audit",
    "compare",
    "dumps",
    "estimate",
    "exact",
    "examples",
    "execution",
    "jackson_network",
    "load",
    "loads",
    "reliability_system",
    "run",
    "simulate",
]
