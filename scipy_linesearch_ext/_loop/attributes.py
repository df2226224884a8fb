"""Copy the numbers and arrays out of a per-run object, and back into a fresh one."""

from collections import deque
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Arrays: TypeAlias = dict[str, NDArray[Any]]

# A run, its parts, and theirs. Anything deeper is some library's object, and may refer back to itself.
_DEPTH = 3
# Suffixes of the keys that stand for None and for a sequence of that length.
_NONE, _LIST, _TUPLE = ":none", ":list", ":tuple"
_PACKAGE = __name__.partition(".")[0]


def read(owner: object, prefix: str, depth: int = _DEPTH) -> Arrays:
    """The attributes that are numbers, arrays, None or sequences of those, and those of `owner`'s parts."""
    arrays: Arrays = {}
    for name, value in _attributes(owner).items():
        flattened = _flatten(value, f"{prefix}.{name}")
        if flattened is not None:
            arrays |= flattened
        elif depth > 1:
            arrays |= read(value, f"{prefix}.{name}", depth - 1)
    return arrays


def write(owner: object, arrays: Arrays, prefix: str) -> None:
    """Give `owner` copies of what `read` took from its like."""
    present = _attributes(owner)
    keys = (key.removeprefix(f"{prefix}.") for key in arrays if key.startswith(f"{prefix}."))
    for name in dict.fromkeys(key.partition(".")[0].partition(":")[0] for key in keys):
        key = f"{prefix}.{name}"
        if name.startswith("__"):
            continue
        if not any(key + suffix in arrays for suffix in ("", _NONE, _LIST, _TUPLE)):
            if present.get(name) is None:
                raise ValueError(f"`resume` cannot restore {key}: a run must create its parts in `start`.")
            write(present[name], arrays, key)
        elif isinstance(present.get(name), deque):
            setattr(owner, name, deque(_rebuild(arrays, key), present[name].maxlen))
        else:
            setattr(owner, name, _rebuild(arrays, key))


def _flatten(value: object, key: str) -> Arrays | None:
    """None if `value` is not plain data."""
    if value is None:
        return {key + _NONE: np.array(0)}
    if isinstance(value, int | float | np.generic | np.ndarray):
        array = np.asarray(value)
        return {key: array} if array.dtype.kind in "biuf" else None
    if type(value) not in (list, tuple, deque):
        return None
    items: Any = value
    arrays = {key + (_TUPLE if isinstance(value, tuple) else _LIST): np.array(len(items))}
    for index, item in enumerate(items):
        if (flattened := _flatten(item, f"{key}.{index}")) is None:
            return None
        arrays |= flattened
    return arrays


def _rebuild(arrays: Arrays, key: str) -> Any:
    if key in arrays:
        return arrays[key].copy(order="K") if arrays[key].ndim else arrays[key].item()
    for suffix, kind in ((_LIST, list), (_TUPLE, tuple)):
        if key + suffix in arrays:
            return kind(_rebuild(arrays, f"{key}.{index}") for index in range(arrays[key + suffix].item()))
    return None


def _attributes(owner: object) -> dict[str, Any]:
    """What can change in `owner`: nothing in frozen settings or functions.

    This package's own private attributes are caches and settings, so they stay out of the saved format.
    """
    if getattr(getattr(owner, "__dataclass_params__", None), "frozen", False) or callable(owner):
        return {}
    slots = [name for kind in type(owner).__mro__ for name in getattr(kind, "__slots__", ())]
    ours = type(owner).__module__.partition(".")[0] == _PACKAGE
    return {
        name: getattr(owner, name, None)
        for name in [*getattr(owner, "__dict__", ()), *slots]
        if not name.startswith("_" if ours else "__")
    }
