"""Format version 2: every entry but those of the direction and of a Hessian update strategy.

A stored name never changes. To save a new scalar of `Progress`, add its line to `PROGRESS`.
"""

from typing import Any, get_args

import numpy as np

from .._endings import Converged
from ..directions._saved import Field
from . import fields
from .fields import Arrays, damaged

FORMAT = "scipy_linesearch_ext.SolverState"
VERSION = 2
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
PROGRESS = (
    Field("started", "started", bool),
    Field("stall", "stall", str),
    Field("decrease", "progress.decrease", float),
    Field("slow_steps", "progress.slow_steps", int),
    Field("slow_change", "progress.slow_change", float),
    Field("idle_steps", "progress.idle_steps", int),
    Field("lowest_value", "progress.lowest_value", float),
    Field("lowest_gradient", "progress.lowest_gradient", float),
    Field("restarts", "progress.restarts", int),
    Field("trial_limits", "progress.trial_limits", int),
    Field("suspect", "progress.suspect", bool),
    Field("roughness", "progress.roughness", float),
    Field("noise_nit", "progress.noise_nit", int),
)
OBJECTIVE = (
    Field("start_value", "objective.start_value", float),
    Field("met_minus_infinity", "objective.met_minus_infinity", bool),
    Field("first_scales", "objective.first_scales", float, ("n",), optional=True),
    Field("difference_order", "objective.differences.order", int, optional=True),
    Field("difference_steps", "objective.differences.fitted_steps", float, ("n",), optional=True),
)

# Paths from a `snapshot.Links`: what restoring does not simply assign.
LINKS = (
    Field("x0", "x0", float, ("n",)),
    Field("history", "history", float, ("iterates",)),
    Field("has_direction", "has_direction", bool),
    Field("hessian_known", "hessian_known", bool),
    Field("hessian_matrix", "hessian_matrix", float, ("n", "n"), optional=True),
)

SAMPLE = (
    Field("x", "x", float, ("n",)),
    Field("value", "value", float),
    Field("gradient", "gradient", float, ("n",), optional=True),
)
# Records by their prefix, with paths that are the arguments of their classes.
RECORDS = {
    "current.": SAMPLE,
    "best.": SAMPLE,
    "noise.": (Field("level", "level", float), Field("at", "at", float)),
}
# These may be None, and then all their entries are.
OPTIONAL_RECORDS = {
    "set_aside.": SAMPLE,
    "last_search.": (
        Field("step", "step", float),
        Field("slope", "slope", float),
        Field("change", "change", float),
    ),
    "claim.": (Field("reason", "reason", str), Field("message", "message", str)),
    "curvature.": (
        Field("x", "x", float, ("n",)),
        Field("noise", "noise", float),
        Field("scales", "scales", float, ("n",)),
        Field("extent", "extent", float),
        Field("diagonal", "diagonal", float, ("n",)),
        Field("matrix", "matrix", float, ("n", "n"), optional=True),
    ),
    "axis_samples.": (
        Field("offsets", "offsets", float, (2, "unfixed")),
        Field("rises", "rises", float, (2, "unfixed")),
    ),
}

# What a resumed run must match, and the tolerances that a claim rests on.
HEADER: dict[str, Any] = {
    "direction": dict,
    "dtype": str,
    "gradient": str,
    "hess update": str,
    "bounds": str,
    "tolerances": dict | None,
}


def is_absent(arrays: Arrays, prefix: str) -> bool:
    """Whether the record with this `prefix` is None."""
    if prefix not in OPTIONAL_RECORDS:
        return False
    required = [prefix + field.name for field in OPTIONAL_RECORDS[prefix] if not field.optional]
    return not any(arrays[name].size for name in required if name in arrays)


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
    table = [*LINKS, *COUNTS, *PRECISION, *PROGRESS, *OBJECTIVE]
    for prefix, record in (RECORDS | OPTIONAL_RECORDS).items():
        absent = is_absent(arrays, prefix)
        table += [
            field._replace(name=prefix + field.name, optional=field.optional or absent) for field in record
        ]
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
