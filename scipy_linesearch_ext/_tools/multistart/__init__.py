"""Run a method from many starts and report the distinct minima."""

from .record import FailedStart, Minimum, MultistartResult
from .runs import multistart

__all__ = ["FailedStart", "Minimum", "MultistartResult", "multistart"]
