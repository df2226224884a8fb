"""Search directions: rules that turn points and gradients into a vector to search along."""

from ._adaptive_bfgs import AdaptiveBFGS
from ._broyden import BFGS, DFP, Broyden
from ._conjugate_gradient import ConjugateGradient
from ._direct_bfgs import DirectBFGS
from ._lbfgs import LBFGS
from ._modified_newton import ModifiedNewton
from ._newton import Newton
from ._newton_cg import NewtonCG
from ._point import Point, Step
from ._protocol import Direction, DirectionRun, NoDirection
from ._shanno import ShannoCG
from ._sr1 import SR1
from ._steepest_descent import BarzilaiBorwein, SteepestDescent

__all__ = [
    "BFGS",
    "DFP",
    "LBFGS",
    "SR1",
    "AdaptiveBFGS",
    "BarzilaiBorwein",
    "Broyden",
    "ConjugateGradient",
    "DirectBFGS",
    "Direction",
    "DirectionRun",
    "ModifiedNewton",
    "Newton",
    "NewtonCG",
    "NoDirection",
    "Point",
    "ShannoCG",
    "SteepestDescent",
    "Step",
]
