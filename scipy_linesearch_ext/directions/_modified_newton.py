from dataclasses import dataclass
from typing import ClassVar
import numpy as np
from ._factorize import *


@dataclass(frozen=True, kw_only=True)
class ModifiedNewton:
    hessian_use: ClassVar[str] = "matrix"

    def start(self, point):
        return self

    def propose(self, point):
        return -positive_definite_solver(point.hessian())[0](point.jac)

    def update(self, step):
        pass
