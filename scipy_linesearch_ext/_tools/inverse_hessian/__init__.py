"""The true inverse Hessian at a result, and whether it can serve as a covariance."""

from .invert import inverse_hessian
from .record import InverseHessian

__all__ = ["InverseHessian", "inverse_hessian"]
