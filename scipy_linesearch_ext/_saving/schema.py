"""Format version 3: every entry but those of the direction and of a Hessian update strategy.

A stored name never changes. To save a new field of a record, add its line to that record here.
"""

from typing import Any, NamedTuple, get_args

import numpy as np

from .._differences.stencils import AxisSamples
from .._measuring.record import Curvature, Measurements, Noise
from .._objective.differences import Stencil
from .._objective.objective import Sample
from .._policies.state import Progress
from .._support.endings import Converged, Ending
from .._support.types import Matrix, Vector
from ..directions._saved import Field
from ..first_steps import LastSearch
from . import fields
from .fields import Arrays, Record, damaged

FORMAT = "scipy_linesearch_ext.SolverState"
VERSION = 3
# The entries of the direction's run and of the strategy, which are checked once those exist.
DIRECTION, STRATEGY = "direction", "hessian"

# Paths from the `State`. These hold even if f turns out to be another function.
COUNTS = (
    Field("nit", "progress.nit", int),
    Field("nfev", "objective.calls.nfev", int),
    Field("njev", "objective.calls.njev", int),
    Field("nhev", "hessian.nhev", int),
)
# What it takes to tell.
PRECISION = (
    Field("value_precision", "objective.calls.value_precision", float),
    Field("gradient_precision", "objective.calls.gradient_precision", float),
)
# The other paths from the `State`.
RUN = (
    Field("started", "started", bool),
    Field("stall", "stall", str),
    Field("start_value", "objective.start_value", float),
    Field("met_minus_infinity", "objective.met_minus_infinity", bool),
)


def _own(name: str, kind: type, *shape: int | str, optional: bool = False) -> Field:
    """A field that is stored under the name of its attribute."""
    return Field(name, name, kind, shape, optional)


_SAMPLE = (_own("x", float, "n"), _own("value", float), _own("gradient", float, "n", optional=True))
CURRENT, BEST = Record("current.", Sample, _SAMPLE), Record("best.", Sample, _SAMPLE)
SET_ASIDE = Record("set_aside.", Sample, _SAMPLE, optional=True)
CLAIM = Record("claim.", Ending, (_own("reason", str), _own("message", str)), optional=True)

_LAST_SEARCH = Record(
    "last_search.",
    LastSearch,
    tuple(_own(name, float) for name in ("step", "slope", "change")),
    optional=True,
)
PROGRESS = Record(
    "",
    Progress,
    (
        *(
            _own(name, float)
            for name in ("decrease", "slow_change", "lowest_value", "lowest_gradient", "roughness")
        ),
        *(
            _own(name, int)
            for name in ("slow_steps", "idle_steps", "restarts", "trial_limits", "noise_nit", "verified_nit")
        ),
        _own("suspect", bool),
    ),
    {"last": _LAST_SEARCH},
)

_STENCIL = Record(
    "difference_", Stencil, (_own("order", int), _own("steps", float, "n", optional=True)), optional=True
)
_NOISE = Record("noise.", Noise, (_own("level", float), _own("at", float)))
_AXIS_SAMPLES = Record(
    "axis_samples.",
    AxisSamples,
    (_own("offsets", float, 2, "unfixed"), _own("rises", float, 2, "unfixed")),
    optional=True,
)
_CURVATURE = Record(
    "curvature.",
    Curvature,
    (
        _own("x", float, "n"),
        _own("noise", float),
        _own("scales", float, "n"),
        Field("extent", "size", float),
        _own("diagonal", float, "n"),
        _own("matrix", float, "n", "n", optional=True),
    ),
    {"samples": _AXIS_SAMPLES},
    optional=True,
)
MEASUREMENTS = Record(
    "",
    Measurements,
    (
        _own("radii", float, "n", optional=True),
        _own("size_at_zero", float),
        _own("hessian_deferred", bool),
        _own("opened", bool),
    ),
    {"stencil": _STENCIL, "noise": _NOISE, "curvature": _CURVATURE},
)


class Iterates(NamedTuple):
    """The latest iterates, a row for each."""

    x: Matrix
    value: Vector
    gradient: Matrix


class Links(NamedTuple):
    """What restoring does not simply assign."""

    x0: Vector
    history: Any
    has_direction: bool
    # Whether the Hessian at the iterate had been obtained, and that matrix if it is dense.
    hessian_known: bool
    hessian_matrix: Matrix | None
    iterates: Iterates | None


_ITERATES = Record(
    "iterates.",
    Iterates,
    (_own("x", float, "kept", "n"), _own("value", float, "kept"), _own("gradient", float, "kept", "n")),
    optional=True,
)
LINKS = Record(
    "",
    Links,
    (
        _own("x0", float, "n"),
        _own("history", float, "iterates"),
        _own("has_direction", bool),
        _own("hessian_known", bool),
        _own("hessian_matrix", float, "n", "n", optional=True),
    ),
    {"iterates": _ITERATES},
)
RECORDS = (LINKS, PROGRESS, MEASUREMENTS, CURRENT, BEST, SET_ASIDE, CLAIM)

# What a resumed run must match, and the tolerances that a claim rests on.
HEADER: dict[str, Any] = {
    "direction": dict,
    "dtype": str,
    "gradient": str,
    "hess update": str,
    "bounds": str,
    "tolerances": dict | None,
}


def check_header(header: dict[str, Any], kinds: dict[str, Any], prefix: str = "header: ") -> None:
    """Raise unless `header` has these keys, with values of these types."""
    for key, kind in kinds.items():
        if key not in header:
            raise damaged(prefix + key, "is missing")
        if not isinstance(header[key], kind):
            raise damaged(prefix + key, "has the wrong type")


def check(header: dict[str, Any], arrays: Arrays) -> None:
    """Raise unless these are a sound state of this version."""
    check_header(header, HEADER)
    if header["dtype"] not in ("float16", "float32", "float64"):
        raise damaged("header: dtype", "is no floating-point type")
    table = [*COUNTS, *PRECISION, *RUN, *(field for record in RECORDS for field in record.table(arrays))]
    owners = (f"{DIRECTION}.", f"{STRATEGY}.")
    own = {name: array for name, array in arrays.items() if not name.startswith(owners)}
    # No single entry decides n, so that the error names the one that is wrong.
    sizes = sorted(arrays[name].size if name in arrays else 0 for name in ("x0", "current.x", "best.x"))
    # First each entry on its own, so that a fault in one is not blamed on the rest of its record.
    fields.check(own, [field._replace(optional=True) for field in table], {"n": sizes[1]})
    fields.check(own, table, {"n": sizes[1]})
    _check_values(arrays)
    for prefix, present in zip(
        owners, (arrays["has_direction"], header["hess update"] != "none"), strict=True
    ):
        if not present:
            fields.check(fields.under(arrays, prefix), (), {})


def _check_values(arrays: Arrays) -> None:
    started = bool(arrays["started"])
    for name in (
        "x0",
        "value_precision",
        "gradient_precision",
        "noise.level",
        "radii",
        "size_at_zero",
        *(["current.value"] * started),
    ):
        if not np.isfinite(arrays[name]).all():
            raise damaged(name, "is not finite")
    for name in ("current.x", "best.x", "best.value"):
        if np.isnan(arrays[name]).any():
            raise damaged(name, "holds NaN")
    for field in COUNTS:
        if arrays[field.name] < 0:
            raise damaged(field.name, "is negative")
    if started and not arrays["current.gradient"].size:
        raise damaged("current.gradient", "is missing")
    if arrays["has_direction"] and not started:
        raise damaged("started", "is false, though there is a direction")
    if arrays["claim.reason"].size and arrays["claim.reason"].item() not in get_args(Converged):
        raise damaged("claim.reason", "is no reason for success")
