"""Translate format version 1, whose entries were named after the attributes of its release."""

import math
from typing import Any

import numpy as np

from ..directions._saved import Field
from . import fields, schema
from .fields import NONE, Arrays, damaged

_NUMBER = int | float
_HEADER_TYPES = {
    **{"progress": dict, "started": bool, "has_run": bool, "counts": list, "value_precision": _NUMBER},
    **{"noise": list | tuple, "met_minus_infinity": bool, "difference_order": int | None},
}
_PROGRESS_TYPES = {
    **{"nit": int, "history": list, "decrease": _NUMBER, "last": list | tuple | None, "suspect": bool},
    **{"lowest_value": _NUMBER, "lowest_gradient": _NUMBER},
}
# What only that release's stopping rule and scales could use.
_OBSOLETE = {
    *("size_ceilings", "rule.first_gradient", "rule.anchor_x", "rule.anchor_gradient", "rule.curvature"),
    *("rule.softest", "rule.stride", "rule.responsive", "rule.rest", "rule.waking_square"),
    *("rule.gtol", "rule.norm", "rule.ftol", "rule.xtol", "rule.xrtol"),
    "direction.unexplored",
}
# The optional entries of version 2, which are absent unless this version has their like.
_ABSENT = (
    *("first_scales", "difference_steps", "hessian_matrix", "current.gradient", "best.gradient"),
    *("set_aside.x", "set_aside.value", "set_aside.gradient", "claim.reason", "claim.message"),
    *(
        "last_search.step",
        "last_search.slope",
        "last_search.change",
        "axis_samples.offsets",
        "axis_samples.rises",
    ),
    *(f"curvature.{name}" for name in ("x", "noise", "scales", "extent", "diagonal", "matrix")),
)
# The names of a built-in run's entries, where they differ from today's.
_RUN_NAMES = {
    **{"inverse_hessian": "inverse.array", "hessian_factor": "upper", "first_gradient_norm": "first_norm"},
    **{"base_scale": "base.scale", "base_diagonal": "base.diagonal", "pair_count": "pairs.stored"},
    **{"s": "pairs.s", "y": "pairs.y", "y_factors": "pairs.factors", "covered": "pairs.covered"},
    **{"sy": "pairs.products", "sy_inverse": "pairs.inverse"},
    **{"reach": "control.reach", "stretch": "control.stretch"},
}
_RUN_DEFAULTS = {"measured": np.array(False), "base_matrix": NONE, "base_candidate": NONE}
# The flags that said how an entry was laid out.
_LAYOUT_FLAGS = {"inverse_hessian": "inverse.packed", "s": "pairs.unwound"}
# A packed matrix lay in panels of at most this many rows, and this many elements.
_PACKED_ROWS, _PACKED_ELEMENTS = 128, 120_000


def upgrade(header: dict[str, Any], arrays: Arrays) -> Arrays:
    """The entries of version 2, but for those of the direction: see `upgrade_run`."""
    schema.check_header(header, _HEADER_TYPES)
    progress = header["progress"]
    schema.check_header(progress, _PROGRESS_TYPES, "header: progress.")
    history = _numbers(progress["history"], "progress.history")
    new: dict[str, Any] = {
        **dict.fromkeys(_ABSENT, NONE),
        **dict.fromkeys(("slow_steps", "idle_steps", "restarts", "trial_limits"), 0),
        **dict.fromkeys(("slow_change", "roughness"), 0.0),
        "stall": "",
        **{name: progress[name] for name in ("nit", "suspect")},
        **{name: float(progress[name]) for name in ("decrease", "lowest_value", "lowest_gradient")},
        **dict.fromkeys(("value_precision", "gradient_precision"), float(header["value_precision"])),
        **{name: header[name] for name in ("started", "met_minus_infinity")},
        "history": history,
        "noise_nit": -1,
        "has_direction": header["has_run"],
        "hessian_known": False,
        "difference_order": header["difference_order"] or NONE,
        "start_value": math.inf,
    }
    new["nfev"], new["njev"], new["nhev"] = _numbers(header["counts"], "counts", 3, int)
    new["noise.level"], new["noise.at"] = _numbers(header["noise"], "noise", 2)
    if progress["last"] is not None:
        last = _numbers(progress["last"], "progress.last", 3)
        new["last_search.step"], new["last_search.slope"], new["last_search.change"] = last
    if header["started"]:
        value = arrays.get("current.value", NONE)
        new["start_value"] = history[0] if history.size else float(value) if _is_float(value) else math.inf
    kept = {name: array for name, array in arrays.items() if name.removesuffix(":none") not in _OBSOLETE}
    if clash := (kept.keys() & new.keys()) - {"current.gradient", "best.gradient", "difference_steps"}:
        raise damaged(min(clash), "is not part of the format")
    return {name: np.asarray(value) for name, value in new.items()} | kept


def upgrade_run(arrays: Arrays, table: tuple[Field, ...], prefix: str, sizes: dict[str, int]) -> Arrays:
    """The checked entries of a built-in run, under today's names."""
    old = {
        name.removesuffix(":none"): NONE if name.endswith(":none") else array
        for name, array in arrays.items()
    }
    if old.get(prefix + "control") is NONE:
        del old[prefix + "control"]
        old |= dict.fromkeys((prefix + "control.reach", prefix + "control.stretch"), NONE)
    names = {field.name: _RUN_NAMES.get(field.name, field.name) for field in table}
    layout = [Field(flag, "", bool) for name, flag in _LAYOUT_FLAGS.items() if name in names]
    present = [field._replace(name=names[field.name]) for field in table if field.name not in _RUN_DEFAULTS]
    for name in (prefix + field.name for field in present if field.kind is float):
        if name in old and old[name].dtype.kind == "i":  # a float attribute could hold a whole number
            old[name] = old[name].astype(float)
    fields.check(old, [*present, *layout], sizes, prefix)
    new = {
        name: _RUN_DEFAULTS[name] if name in _RUN_DEFAULTS else old[prefix + names[name]] for name in names
    }
    if "inverse_hessian" in new:
        new["inverse_hessian"] = _symmetric(new["inverse_hessian"], bool(old[prefix + "inverse.packed"]))
    if "s" in new and not old[prefix + "pairs.unwound"] and (count := int(new["pair_count"])) > len(new["s"]):
        new["s"], new["y"] = (np.roll(new[name], -count, axis=0) for name in "sy")
    return {prefix + name: array for name, array in new.items()}


def _symmetric(array: Any, packed: bool) -> Any:
    """The matrix whose lower triangle `array` holds: as it is, or in panels at the front of their rows."""
    n = len(array)
    if packed:
        flat, array = array.reshape(-1), np.zeros((n, n))
        rows = max(1, min(_PACKED_ROWS, _PACKED_ELEMENTS // n))
        for top in range(0, n, rows):
            bottom = min(top + rows, n)
            array[top:bottom, :bottom] = flat[top * n : top * n + (bottom - top) * bottom].reshape(-1, bottom)
    return np.where(np.tri(n, dtype=bool), array, array.T)


def _is_float(array: Any) -> bool:
    return bool(array.shape == () and array.dtype.kind == "f")


def _numbers(items: Any, name: str, count: int | None = None, kind: type = float) -> Any:
    if count not in (None, len(items)) or not all(isinstance(item, (int, kind)) for item in items):
        raise damaged(f"header: {name}", "is not the list of numbers that it should be")
    try:
        return np.array(items, dtype=kind)
    except OverflowError:
        raise damaged(f"header: {name}", "is out of range") from None
