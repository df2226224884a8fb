"""`replace_scipy`: run our methods where other code asks for SciPy's."""

from .blocks import replace_scipy, scipy_itself
from .record import ReplacedRun

__all__ = ["ReplacedRun", "replace_scipy", "scipy_itself"]
