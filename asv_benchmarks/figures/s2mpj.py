"""Evaluate an S2MPJ problem from its tables, without looking up and slicing them again at every call.

A problem is f = ½xᵀHx + Σ group(aᵀx - constant + Σ weight · element(some of x)) / scale. S2MPJ's own
evaluation takes several times as long, which would leave time for only a few of the methods.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..benchmarks.workloads.task import Array


class _Element(NamedTuple):
    function: Callable[..., Any]
    number: int
    variables: Any
    weight: float


class Evaluator:
    """f, or f with its gradient, of an instance of one of S2MPJ's classes."""

    def __init__(self, source: Any) -> None:
        source.getglobs()
        self._source, self._numbers = source, [int(group) for group in getattr(source, "objgrps", ())]
        self._quadratic = source.H.toarray() if hasattr(source, "H") else np.zeros((source.n, source.n))
        linear = np.zeros((max(self._numbers, default=-1) + 1, source.n))
        if hasattr(source, "A"):
            linear[: source.A.shape[0], : source.A.shape[1]] = source.A.toarray()
        self._linear = linear[self._numbers]
        self._constants = np.array([_number(self._entry("gconst", group, 0)) for group in self._numbers])
        self._scales = [_number(self._entry("gscale", group, 1)) or 1.0 for group in self._numbers]
        self._outer = [getattr(source, self._entry("grftype", group, ""), None) for group in self._numbers]
        self._elements = [self._elements_of(group) for group in self._numbers]

    def value(self, x: Array) -> float:
        source, column, total = self._source, x[:, np.newaxis], x @ self._quadratic @ x / 2
        for row, inner in enumerate(self._linear @ x - self._constants):
            for function, number, variables, weight in self._elements[row]:
                inner += weight * _number(function(source, 1, column[variables], number))
            if outer := self._outer[row]:
                inner = _number(outer(source, 1, inner, self._numbers[row]))
            total += inner / self._scales[row]
        return float(total)

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        source, column, gradient = self._source, x[:, np.newaxis], self._quadratic @ x
        total, inner_gradients = x @ gradient / 2, self._linear.copy()
        outer_slopes = np.ones(len(self._numbers))
        for row, inner in enumerate(self._linear @ x - self._constants):
            for function, number, variables, weight in self._elements[row]:
                value, slopes = function(source, 2, column[variables], number)
                inner += weight * _number(value)
                for variable, slope in zip(variables, slopes, strict=True):  # a variable may come twice
                    inner_gradients[row, variable] += weight * slope
            if outer := self._outer[row]:
                inner, outer_slopes[row] = map(_number, outer(source, 2, inner, self._numbers[row]))
            total += inner / self._scales[row]
        return float(total), gradient + outer_slopes / self._scales @ inner_gradients

    def _entry(self, table: str, group: int, default: Any) -> Any:
        """S2MPJ leaves out tables, their ends and single entries where the default holds."""
        entries = getattr(self._source, table, ())
        return entries[group] if group < len(entries) and entries[group] is not None else default

    def _elements_of(self, group: int) -> list[_Element]:
        source, numbers = self._source, self._entry("grelt", group, ())
        weights = self._entry("grelw", group, np.ones(len(numbers)))
        return [
            _Element(getattr(source, source.elftype[number]), number, np.array(list(source.elvar[number])), w)
            for number, w in zip(numbers, map(_number, weights), strict=True)
        ]


def _number(value: Any) -> float:
    """S2MPJ gives numbers as floats and as arrays of one entry."""
    return value if isinstance(value, float) else float(np.asarray(value).item())
