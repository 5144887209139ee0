"""Charts of a counting run. Each takes snapshots from `engine.counting.run`, and some the exact count."""

from lab.plots.counting.capture import discovery, overlap
from lab.plots.counting.errors import climbs, race, running, spread
from lab.plots.counting.levels import counts, elites, ratios, scores
from lab.plots.counting.pictures import sample

__all__ = [
    "climbs",
    "counts",
    "discovery",
    "elites",
    "overlap",
    "race",
    "ratios",
    "running",
    "sample",
    "scores",
    "spread",
]
