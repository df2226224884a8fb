"""Fit one model to many curves at once.

The curves are cut into blocks, and all curves of a block iterate together. Data and model values have a row
for each curve, as the model returns them. Parameters, gradients and Gram matrices have the curves along their
last axis instead, so that each operation of the small linear algebra runs over one long vector.
"""

from .curve_fit_many import curve_fit_many
from .result import CurveFitManyResult

__all__ = ["CurveFitManyResult", "curve_fit_many"]
