"""Test problems with exact derivatives and known minima.

The collection holds the 35 problems of Moré, Garbow and Hillstrom ("Testing unconstrained
optimization software", ACM TOMS 7(1), 1981), the sphere, and a quadratic of any condition number.

Examples
--------
>>> from scipy.optimize import minimize
>>> from scipy_linesearch_ext import problems
>>> watson = problems.get("watson", n=6)
>>> result = minimize(watson.fun, watson.x0, jac=watson.jac, method="BFGS")
>>> print(f"{result.fun:.5e} {watson.minima[0].fun:.5e}")
2.28767e-03 2.28767e-03
"""

from ._catalogue import get, mgh, names
from ._problem import Minimum, Problem

__all__ = ["Minimum", "Problem", "get", "mgh", "names"]
