"""Comparison of a user's derivatives with differences that know their own error.

No one step suits every variable, so the function is sampled on a ladder of shrinking steps. A polynomial
through a few neighbouring rungs gives a derivative. What a polynomial of lower degree fails to fit there
is truncation error or noise, and bounds the error of that derivative.
"""

from .check import check_derivatives
from .record import Component, DerivativeCheck

__all__ = ["Component", "DerivativeCheck", "check_derivatives"]
