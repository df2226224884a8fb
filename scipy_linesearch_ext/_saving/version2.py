"""Translate format version 2, which had no trust radii and kept no earlier iterates."""

import numpy as np

from .._measuring.radii import FIRST_RADIUS
from .._measuring.record import Measurements
from ..directions._saved import Field
from . import fields
from .fields import NONE, Arrays, damaged

_FIRST_SCALES = Field("first_scales", "", float, ("n",), optional=True)


def upgrade(arrays: Arrays) -> Arrays:
    """The entries of version 3."""
    kept = dict(arrays)
    x0, old = kept.get("x0", NONE), fields.under(kept, _FIRST_SCALES.name)
    is_sound = x0.ndim == 1 and x0.dtype.kind == "f" and x0.size == kept.get("current.x", NONE).size
    fields.check(old, [_FIRST_SCALES], {"n": x0.size} if is_sound else {})
    first_scales, radii = kept.pop(_FIRST_SCALES.name), NONE
    if is_sound and x0.size:  # a fault in x0 is reported later, under its own name
        radii = np.maximum(np.abs(x0), 1.0)  # those of that release
        radii = np.minimum(radii, FIRST_RADIUS * first_scales) if first_scales.size else radii
    new = {
        "radii": radii,
        "size_at_zero": Measurements().size_at_zero,
        "hessian_deferred": False,
        "opened": kept.get("has_direction", False),
        "verified_nit": 0,
        **dict.fromkeys(("iterates.x", "iterates.value", "iterates.gradient"), NONE),
    }
    if clash := kept.keys() & new.keys():
        raise damaged(min(clash), "is not part of the format")
    return kept | {name: np.asarray(value) for name, value in new.items()}
