from dataclasses import dataclass
from typing import ClassVar
import numpy as np


@dataclass(frozen=True, kw_only=True)
class NewtonCG:
    hessian_use: ClassVar[str] = "products"

    def start(self, point):
        return self

    def propose(self, point):
        g = point.jac
        d = np.zeros_like(g)
        r = -g
        p = r.copy()
        rr = r @ r
        tol = 1e-4 * rr
        for k in range(20 * g.size):
            hp = point.hessp(p)
            c = p @ hp
            if not c > 0:
                return d if k else p * point.cautious_step(p)
            a = rr / c
            d += a * p
            r = r - a * hp
            new = r @ r
            if new <= tol:
                break
            p = r + new / rr * p
            rr = new
        return d

    def update(self, step):
        pass
