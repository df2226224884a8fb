from dataclasses import dataclass
from ..first_steps import Interpolated
import numpy as np


@dataclass(frozen=True, kw_only=True)
class ConjugateGradient:
    c2 = 0.1
    first_step = Interpolated(limit=np.inf)

    def start(self, point):
        return R()


class R:
    d = None

    def propose(self, point):
        if self.d is None:
            return -point.jac
        d = -point.jac + self.d * max(0, point.jac @ self.y / self.sy)
        return d if d @ point.jac < 0 else -point.jac

    def update(self, step):
        self.d, self.y, self.sy = step.s, step.y, step.sy
