"""Charts of `engine.benford` results. In a notebook, call `.holoviews()` on any of them."""

from lab.plots.benford.digits import distance_curves, first_digits, first_two_digits, significand_circle
from lab.plots.benford.pitfalls import chi_square_curve, roundoff_curve, term_sizes
from lab.plots.benford.surveys import benford_share, survey_distances, survey_eigenvalues
from lab.plots.benford.theory import continued_fractions, entry_distances, spectrum

__all__ = [
    "benford_share",
    "chi_square_curve",
    "continued_fractions",
    "distance_curves",
    "entry_distances",
    "first_digits",
    "first_two_digits",
    "roundoff_curve",
    "significand_circle",
    "spectrum",
    "survey_distances",
    "survey_eigenvalues",
    "term_sizes",
]
