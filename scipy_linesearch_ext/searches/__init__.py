"""Line searches: rules that pick a step length, given a scalar function."""

from ._line import Line, LineSearch, SearchResult, Trial
from ._strong_wolfe import StrongWolfe

__all__ = ["Line", "LineSearch", "SearchResult", "StrongWolfe", "Trial"]
