"""Every built-in search, and what each promises, checked without the library's own conditions."""

import dataclasses

import pytest

from scipy_linesearch_ext import searches as s

EXPANDING = {
    "exact-brent": s.Exact(),
    "exact-golden": s.Exact(method="golden"),
    "goldstein": s.Goldstein(),
    "wolfe": s.Wolfe(),
    "more_thuente": s.MoreThuente(),
    "hager_zhang": s.HagerZhang(),
    **{f"strong_wolfe-{zoom}": s.StrongWolfe(zoom=zoom) for zoom in ("cubic", "quadratic", "bisection")},
}
SHRINKING = {
    "armijo": s.Armijo(),
    "armijo-interpolate": s.Armijo(interpolate=True),
    "backtracking-armijo": s.Backtracking(),
    "nonmonotone-max": s.Nonmonotone(),
    "nonmonotone-average": s.Nonmonotone(reference="average"),
}
# These shrink only, yet refuse short steps, so they may fail on a sound line.
FALLIBLE = {
    f"backtracking-{condition}": s.Backtracking(condition=condition)
    for condition in ("wolfe", "strong_wolfe", "goldstein")
}
RELIABLE = EXPANDING | SHRINKING
DESCENDING = RELIABLE | FALLIBLE
ALL = DESCENDING | {"fixed": s.FixedStep()}


def each(searches):
    return pytest.mark.parametrize("search", searches.values(), ids=searches)


def condition_of(search):
    return (
        getattr(search, "condition", None)
        or {
            s.Armijo: "armijo",
            s.Exact: "minimum",
            s.FixedStep: "none",
            s.Goldstein: "goldstein",
            s.HagerZhang: "approximate_wolfe",
            s.MoreThuente: "strong_wolfe",
            s.Nonmonotone: "armijo",
            s.StrongWolfe: "strong_wolfe",
            s.Wolfe: "wolfe",
        }[type(search)]
    )


USING_SLOPES = {name: search for name, search in ALL.items() if "wolfe" in condition_of(search)}
VALUES_ONLY = {name: search for name, search in ALL.items() if name not in USING_SLOPES}


def with_settings(search, **settings):
    """`search` with those of the settings that it has."""
    return dataclasses.replace(search, **{k: v for k, v in settings.items() if hasattr(search, k)})


def keeps_promise(search, function, step, direction_c2=0.9):
    phi, dphi = function
    c1 = getattr(search, "c1", None) or getattr(search, "c", None)
    c2 = getattr(search, "c2", None) or direction_c2
    change = phi(step) - phi(0.0)
    decrease_ratio = change / (step * dphi(0.0))
    slope_ratio = dphi(step) / dphi(0.0)
    match condition_of(search):
        case "armijo":
            return decrease_ratio >= c1
        case "goldstein":
            return c1 <= decrease_ratio <= 1 - c1
        case "wolfe":
            return decrease_ratio >= c1 and slope_ratio <= c2
        case "strong_wolfe":
            return decrease_ratio >= c1 and abs(slope_ratio) <= c2
        case "approximate_wolfe":
            approximate = slope_ratio >= 2 * c1 - 1 and change <= search.epsilon * abs(phi(0.0))
            return slope_ratio <= c2 and (decrease_ratio >= c1 or approximate)
        case "minimum":
            return change < 0 and dphi(step * (1 - 1e-4)) < 0 < dphi(step * (1 + 1e-4))


def assert_succeeds(search, function, **line_settings):
    line = s.Line(*function, **line_settings)
    result = search.search(line)
    assert (result.success, result.reason) == (True, "accepted"), line.trials
    assert result.value == function[0](result.step)
    assert keeps_promise(search, function, result.step, line.c2), line.trials
    return result


def steps_tried(search, function, **line_settings):
    line = s.Line(*function, **line_settings)
    search.search(line)
    return [trial.step for trial in line.trials]
