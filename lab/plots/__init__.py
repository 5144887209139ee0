"""Results as HoloViews objects, for notebooks. The other topics' charts are in the packages named after them."""

from lab.plots.notebook import convergence, drift, plot, tilt, trajectories, weights

__all__ = ["convergence", "drift", "plot", "tilt", "trajectories", "weights"]
