"""Count a method's calls from outside, so that no method reports on itself."""

import copy
import math
from contextlib import suppress
from typing import Any

import numpy as np

from .._support.types import Vector
from ._names import Abilities
from ._subjects import Subject


class Meter:
    """Stands between one run and its subject."""

    def __init__(self, subject: Subject) -> None:
        self._subject = subject
        self.nfev = self.njev = self.nhev = 0
        self.lows: list[tuple[int, float]] = []
        self.iterates: list[Vector] = []
        self._lowest = math.inf

    def arguments(self, can_use: Abilities) -> dict[str, Any]:
        """The arguments of `minimize` that a method with these abilities can use."""
        subject = self._subject
        arguments: dict[str, Any] = {"fun": self._fun}
        if can_use.jac and subject.jac is True:
            arguments.update(fun=self._fun_and_jac, jac=True)
        elif can_use.jac:
            arguments["jac"] = self._jac if callable(subject.jac) else subject.jac
        if can_use.hess:  # an update strategy remembers its run, so each gets a copy
            arguments["hess"] = self._hess if callable(subject.hess) else copy.deepcopy(subject.hess)
        if can_use.hessp and subject.hessp is not None:
            arguments["hessp"] = self._hessp
        if subject.n == 2:  # no other path can be drawn
            arguments["callback"] = self._note_iterate
        return arguments

    def _fun(self, x: Vector) -> Any:
        self.nfev += 1
        value = self._subject.fun(x, *self._subject.args)
        return self._note_value(value[0] if self._subject.jac is True else value)

    def _fun_and_jac(self, x: Vector) -> Any:
        self.nfev += 1
        self.njev += 1
        value, gradient = self._subject.fun(x, *self._subject.args)
        return self._note_value(value), gradient

    def _jac(self, x: Vector) -> Any:
        self.njev += 1
        return self._subject.jac(x, *self._subject.args)

    def _hess(self, x: Vector) -> Any:
        self.nhev += 1
        return self._subject.hess(x, *self._subject.args)

    def _hessp(self, x: Vector, p: Vector) -> Any:
        self.nhev += 1
        return self._subject.hessp(x, p, *self._subject.args)

    def _note_value(self, value: Any) -> Any:
        # A complex step is no point of the run, and a value that is no number is for the method to refuse.
        with suppress(TypeError, ValueError):
            number = float(value if isinstance(value, float) else np.asarray(value).item())
            if -math.inf < number < self._lowest:
                self._lowest = number
                self.lows.append((self.nfev + self.njev + self.nhev, number))
        return value

    def _note_iterate(self, x: Vector, _trust_constr_state: object = None) -> None:
        self.iterates.append(np.array(x, dtype=float))
