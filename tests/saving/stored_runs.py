"""The runs behind the files in `files/`: a method, its arguments, and the limit that stopped it.

Never rewrite a file: users hold their like. Each format version adds its own.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
import scipy.optimize
from scipy.optimize import rosen, rosen_der, rosen_hess

import scipy_linesearch_ext as ext
from scipy_linesearch_ext import Method, directions, searches

X0 = np.array([-1.2, 1.0, 0.3, -0.5])
BOUNDS = [(-2, 0.8), (0, 2), (0.2, 0.5), (-1, 0.1)]
WEIGHTS = np.geomspace(1, 50, 130)  # enough variables for the dense matrix to be packed


class Tally:
    def __init__(self):
        self.steps = 0


@dataclass(frozen=True)
class OwnMemory:
    """A user's limited-memory direction, whose run holds each kind of attribute that is saved."""

    size: int = 3

    def start(self, point):
        return OwnMemoryRun(self.size)


class OwnMemoryRun:
    def __init__(self, size):
        self._pairs, self.scale, self.last, self.tally = deque(maxlen=size), 1e-3, None, Tally()
        self.label = "not saved"

    def propose(self, point):
        if not self._pairs:
            return -self.scale * point.jac
        s, y = map(np.array, zip(*self._pairs, strict=True))
        return -self.scale * scipy.optimize.LbfgsInvHessProduct(s / self.scale, y).matvec(point.jac)

    def update(self, step):
        self._pairs.append((step.s, step.y))
        self.scale, self.last = step.sy / step.yy, [step.length, step.new.jac > 0]
        self.tally.steps += 1


def _run(method, stop=None, **arguments):
    method = method if isinstance(method, Method) else Method(method)
    return method, {"fun": rosen, "x0": X0, "jac": rosen_der} | arguments, stop or {"maxiter": 8}


STORED_RUNS = {
    "bfgs": _run(ext.bfgs_wolfe),
    "bfgs_values": _run(ext.bfgs_wolfe, jac=None, finite_diff_scheme="3-point"),
    "bfgs_bounded": _run(ext.bfgs_wolfe, bounds=BOUNDS),
    "bfgs_float32": _run(ext.bfgs_wolfe, x0=X0.astype(np.float32)),
    "bfgs_gtol": _run(ext.bfgs_wolfe, gtol=1e-7),
    "bfgs_unstarted": _run(ext.bfgs_wolfe, {"maxfun": 2}, jac=None),
    "bfgs_no_step": _run(ext.bfgs_wolfe, {"maxiter": 0}),
    "bfgs_mid_search": _run(ext.bfgs_wolfe, {"maxfun": 9}, c2=0.01),
    "bfgs_noisy": _run(ext.bfgs_wolfe, {"maxiter": 25}, jac=None, fun=lambda x: round(rosen(x), 7)),
    "bfgs_packed": _run(
        ext.bfgs_wolfe,
        fun=lambda x: WEIGHTS @ (x - 1) ** 2,
        jac=lambda x: 2 * WEIGHTS * (x - 1),
        x0=np.zeros(WEIGHTS.size),
    ),
    "textbook_bfgs": _run(directions.BFGS()),
    "broyden": _run(directions.Broyden(phi="auto", self_scaling=True)),
    "direct_bfgs": _run(directions.DirectBFGS()),
    "dfp": _run(ext.dfp_wolfe),
    "sr1": _run(ext.sr1_wolfe),
    "lbfgs": _run(ext.lbfgs_wolfe),
    "lbfgs_bounded": _run(ext.lbfgs_wolfe, bounds=BOUNDS, maxcor=3),
    "textbook_lbfgs": _run(directions.LBFGS(maxcor=5)),
    "cg": _run(ext.cg_wolfe),
    "classical_cg": _run(directions.ConjugateGradient()),
    "barzilai_borwein": _run(Method(directions.BarzilaiBorwein(), searches.Nonmonotone())),
    "steepest_descent": _run(ext.steepest_descent, x0=np.array([0.8, 0.7]), gtol=1e-3),
    "newton": _run(ext.newton, {"maxiter": 3}, x0=np.zeros(5), hess=rosen_hess),
    "modified_newton": _run(ext.modified_newton),
    "textbook_modified_newton": _run(directions.ModifiedNewton(), hess=rosen_hess),
    "newton_cg": _run(ext.newton_cg),
    "textbook_newton_cg": _run(directions.NewtonCG(), hess=rosen_hess),
    "newton_cg_strategy": _run(ext.newton_cg, hess=scipy.optimize.BFGS()),
    "own_direction": _run(OwnMemory()),
}
