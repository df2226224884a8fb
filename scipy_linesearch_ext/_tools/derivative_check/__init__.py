"""Comparison of a user's derivatives with differences that know their own error."""

from .check import check_derivatives
from .record import Component, DerivativeCheck

__all__ = ["Component", "DerivativeCheck", "check_derivatives"]
