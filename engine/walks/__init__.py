"""Rare events of random walks, by minimum cross-entropy and its rivals."""

from engine.walks.catalogue import EXAMPLES, load
from engine.walks.methods import METHODS
from engine.walks.problems import Walk
from engine.walks.running import Snapshot, Sweep, estimate, run, sweep
from engine.walks.truth import Exact, exact

__all__ = ["EXAMPLES", "METHODS", "Exact", "Snapshot", "Sweep", "Walk", "estimate", "exact", "load", "run", "sweep"]
