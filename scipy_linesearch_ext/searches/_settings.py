"""Defaults and checks that several searches share."""

from .._support.validation import check_number

# Halving needs 40 trials to undo a first step that is 1e12 too long; 20 are left for the search itself.
DEFAULT_MAX_TRIALS = 60

# The customary backtracking factor.
DEFAULT_FACTOR = 0.5


def check_factor(factor: float) -> None:
    """Raise unless `factor` shortens a step."""
    check_number("factor", factor, above=0, below=1)
