"""Plots of random walks. Each takes results of `engine.walks` and returns a `Chart`."""

from lab.plots.estimates import running as convergence
from lab.plots.estimates import weights as weight_histogram
from lab.plots.walks.accuracy import sweep_errors, sweep_ratios
from lab.plots.walks.paths import big_jump, drift_arrows, jump_shares, plane_paths, tilt_map
from lab.plots.walks.program import dual_function, projected_density
from lab.plots.walks.theory import critical_horizon, optimal_path, rate_function, tail_curves, tail_ratio, tilted_jumps

__all__ = [
    "big_jump",
    "convergence",
    "critical_horizon",
    "drift_arrows",
    "dual_function",
    "jump_shares",
    "optimal_path",
    "plane_paths",
    "projected_density",
    "rate_function",
    "sweep_errors",
    "sweep_ratios",
    "tail_curves",
    "tail_ratio",
    "tilt_map",
    "tilted_jumps",
    "weight_histogram",
]
