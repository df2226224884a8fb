"""Run `sqp` and SLSQP on problems with constraints, and judge or time them alike."""

import warnings
from collections.abc import Callable, Iterator
from time import process_time
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize

import scipy_linesearch_ext

from .constrained_families import FAMILIES, Design
from .task import Array

METHODS = ("sqp", "SLSQP")
FORMS = ("as written", "other units", "other origin")
SIZES, SHAPES = (10, 100, 500), ("ball", "simplex", "mixed")
# A run has solved its problem if its error is below the first of these. A success above the second is false.
_SOLVED, _UNTRUE = 1e-5, 1e-3
# SLSQP's default of 100 would count against it on the larger problems.
_MAXITER = 500
# At 500 variables SLSQP would take minutes to finish.
_TIMED_ITERATIONS = 15


class Verdict(NamedTuple):
    """How one run went."""

    solved: bool
    false_success: bool
    false_failure: bool
    calls: int


def drawn_designs(draws: int, seed: int = 0) -> Iterator[tuple[str, str, Design]]:
    """The family, the form and the problem, for so many draws of each family."""
    for number, family in enumerate(FAMILIES):
        for draw in range(draws):
            design = family(rng := np.random.default_rng([seed, number, draw]))
            for form in FORMS:
                yield family.__name__, form, _restated(design, form, rng)


def judge(method: str, design: Design, *, derivatives: bool) -> Verdict:
    """One run. The error in f is a share of what there was to gain, or of the least f if that is less."""
    parts = [(rows, top) for rows, top in ((design.equal, 0), (design.above, np.inf)) if rows]
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        result = minimize(
            design.fun,
            design.x0,
            method=_method(method),
            jac=_derivative(design.fun) if derivatives else None,
            bounds=Bounds(design.lower, design.upper),
            constraints=[
                NonlinearConstraint(rows, 0, top, _derivative(rows) if derivatives else "2-point")
                for rows, top in parts
            ],
            options={"maxiter": _MAXITER},
        )
        best, way = design.minimizer, np.abs(design.minimizer - design.x0)
        least = design.fun(best)
        errors = [(design.fun(result.x) - least) / min(abs(design.fun(design.x0) - least), abs(least))]
        for rows, top in parts:
            values = rows(result.x)
            errors.extend(np.maximum(-values, values - top) / (np.abs(_derivative(rows)(best)) @ way))
    error = np.nan_to_num(np.max(errors), nan=np.inf)
    solved, success = bool(error <= _SOLVED), bool(result.success)
    return Verdict(solved, success and bool(error > _UNTRUE), solved and not success, result.nfev)


def tallies(designs: list[Design], *, derivatives: bool) -> dict[str, dict[str, float]]:
    """The `tally` of each method against SLSQP."""
    verdicts = {
        name: [judge(name, design, derivatives=derivatives) for design in designs] for name in METHODS
    }
    return {name: tally(runs, verdicts["SLSQP"]) for name, runs in verdicts.items()}


def tally(ours: list[Verdict], theirs: list[Verdict]) -> dict[str, float]:
    """The counts of `ours`, and the geometric mean of its calls over `theirs` where both solve."""
    ratios = [a.calls / b.calls for a, b in zip(ours, theirs, strict=True) if a.solved and b.solved]
    counts = {key: sum(getattr(run, key) for run in ours) for key in Verdict._fields[:3]}
    return {
        **counts,
        "unsolved": len(ours) - counts["solved"],
        "calls": float(np.exp(np.mean(np.log(ratios)))),
    }


def own_time(method: str, shape: str, n: int) -> float:
    """The processor seconds of one iteration, without those of f."""
    rng = np.random.default_rng(n)
    weights, target = np.geomspace(1, 1e3, n), rng.normal(size=n)
    ball = NonlinearConstraint(lambda x: x @ x, -np.inf, n / 5, lambda x: 2 * x)
    planes = LinearConstraint(rng.normal(size=(n // 5, n)), 0, 0)
    half_spaces = LinearConstraint(rng.normal(size=(n // 2, n)), -np.inf, 1)
    limits = {
        "ball": {"constraints": ball},
        "simplex": {"bounds": Bounds(0, 1), "constraints": LinearConstraint(np.ones(n), n / 5, n / 5)},
        "mixed": {"bounds": Bounds(-0.5, 0.5), "constraints": [ball, planes, half_spaces]},
    }[shape]

    inside: list[float] = []

    def fun(x: Array) -> tuple[float, Array]:
        entered, rises = process_time(), np.diff(x)
        gradient = weights * (x - target) / 50 - np.diff(4 * rises**3, prepend=0, append=0)
        value = weights @ (x - target) ** 2 / 100 + np.sum(rises**4)
        inside.append(process_time() - entered)
        return value, gradient

    started, options = process_time(), {"maxiter": _TIMED_ITERATIONS}
    result = minimize(fun, np.full(n, 0.1), jac=True, method=_method(method), options=options, **limits)
    return (process_time() - started - sum(inside)) / result.nit


def _method(name: str) -> Any:
    return getattr(scipy_linesearch_ext, name, name)


def _derivative(function: Callable[[Array], Any]) -> Callable[[Array], Array]:
    return lambda x: np.array([np.imag(function(x + 1e-40j * axis)) for axis in np.eye(x.size)]).T * 1e40


def _restated(design: Design, form: str, rng: np.random.Generator) -> Design:
    """The same problem in the variables ``origin + x / units``, with each function in a unit of its own."""
    n, decades = design.x0.size, 3.0 * (form == "other units")
    units = 10 ** rng.uniform(-decades, decades, n)
    origin = (form == "other origin") * 1e3 * np.abs(design.minimizer).max() * rng.integers(-1, 2, n)

    def restated(function: Any) -> Any:
        if function is None:
            return None
        weights = 10 ** rng.uniform(-decades, decades, np.shape(function(design.x0)))
        return lambda u: weights * function((u - origin) * units)

    fields = {name: origin + getattr(design, name) / units for name in ("x0", "minimizer", "lower", "upper")}
    return design._replace(
        **fields, **{name: restated(getattr(design, name)) for name in ("fun", "equal", "above")}
    )
