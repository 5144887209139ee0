"""Pieces that several Benford charts share."""

import math

import numpy as np

from engine.benford import Analysis
from lab.plots.chart import Layer, line
from lab.plots.palette import ORIGINAL

ALL_ZERO = "Every term so far is zero, and zero has no digits."


def ring(radius: float = 1, label: str = "", color: str = ORIGINAL, dash: str = "solid") -> Layer:
    angle = np.linspace(0, 2 * np.pi, 121)
    return line(radius * np.cos(angle), radius * np.sin(angle), label, color, width=1.5, dash=dash, hover={})


def step_range(analysis: Analysis) -> tuple[float, float]:
    """A logarithmic axis that holds the whole run, so that it stands still while the curves grow."""
    return 0, max(1, math.log10(analysis.total_steps)) * 1.02


def decades(values: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.log10(values)
