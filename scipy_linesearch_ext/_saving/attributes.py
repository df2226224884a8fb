"""Save the objects that change during a run: a direction's run, and a Hessian update strategy.

A built-in run declares its fields. Of any other object, the attributes that are plain data are saved.
"""

import logging
from collections import deque
from collections.abc import Collection, Iterator
from types import ModuleType
from typing import Any

import numpy as np

from . import fields, version1
from .fields import Arrays, damaged

# A run, its parts, and theirs. Anything deeper is some library's object, and may refer back to itself.
_DEPTH = 3
# Suffixes of the keys that stand for None and for a sequence of that length.
_NONE_SUFFIX, _LIST, _TUPLE = ":none", ":list", ":tuple"
_OWN_PACKAGE = __name__.partition(".")[0]
# These belong to the process, whoever holds them.
_GLOBAL = (ModuleType, logging.Logger, logging.LoggerAdapter, logging.Handler)


def read(owner: object, prefix: str, depth: int = _DEPTH) -> Arrays:
    """The attributes that are numbers, arrays, None or sequences of those, and those of `owner`'s parts."""
    if table := _declared(owner):
        return fields.read(owner, table, f"{prefix}.")
    arrays: Arrays = {}
    for name, value in _attributes(owner).items():
        flattened = _flatten(value, f"{prefix}.{name}")
        if flattened is not None:
            arrays |= flattened
        elif depth > 1:
            arrays |= read(value, f"{prefix}.{name}", depth - 1)
    return arrays


def parts(owner: object, depth: int = _DEPTH) -> Iterator[object]:
    """The objects in `owner` that `write` could write to."""
    for value in _attributes(owner).values() if depth > 1 and not _declared(owner) else ():
        if _attributes(value):
            yield value
            yield from parts(value, depth - 1)


def write(
    owner: object, arrays: Arrays, prefix: str, *, n: int, version: int, shared: Collection[object] = ()
) -> None:
    """Give `owner` copies of what `read` took from its like. The `shared` parts are left alone."""
    left = fields.under(arrays, f"{prefix}.")
    if (table := _declared(owner)) or (is_built_in(owner) and not _attributes(owner)):
        _write_declared(owner, left, table, f"{prefix}.", n, version)
        return
    present = _attributes(owner)
    for name in dict.fromkeys(key[len(prefix) + 1 :].partition(".")[0].partition(":")[0] for key in left):
        key, part = f"{prefix}.{name}", present.get(name)
        if name.startswith("__") or _is_fixed(owner) or (name not in present and _is_code(owner, name)):
            continue  # reported below
        if any(key + suffix in left for suffix in ("", _NONE_SUFFIX, _LIST, _TUPLE)):
            value = _rebuild(left, key)
            is_deque = isinstance(part, deque) and isinstance(value, list)
            setattr(owner, name, deque(value, present[name].maxlen) if is_deque else value)
            continue
        if part is None:
            raise ValueError(f"`resume` cannot restore {key}: a run must create its parts in `start`.")
        if _flatten(part, key) is not None:
            raise damaged(key, "is missing")
        if not (_is_fixed(part) or any(part is other for other in shared)):
            write(part, left, key, n=n, version=version, shared=shared)
        for done in fields.under(left, f"{key}."):
            del left[done]
    fields.check(left, (), {})


def check_matrices(fresh: object, arrays: Arrays, prefix: str) -> None:
    """Raise unless each matrix that `fresh` begins with is among `arrays`, in the same shape."""
    for name, array in read(fresh, prefix).items():
        if array.ndim == 2 and array.size and name not in arrays:
            raise damaged(name, "is missing")
        if (
            array.ndim == 2
            and len(set(array.shape)) == 1
            and array.size
            and arrays[name].shape != array.shape
        ):
            raise damaged(name, f"has the shape {arrays[name].shape}, not {array.shape}")


def _write_declared(run: Any, arrays: Arrays, table: Any, prefix: str, n: int, version: int) -> None:
    if version == 1:
        arrays = version1.upgrade_run(arrays, table, prefix, {"n": n})
    fields.check(arrays, table, {"n": n}, prefix)
    for field in table:
        if field.shape == ("maxcor",):
            saved, wanted = arrays[prefix + field.name].size, fields.read(run, [field])[field.name].size
            if saved != wanted:
                raise ValueError(
                    f"`resume` holds a run with maxcor = {saved}, but this one has {wanted}. Give the "
                    "same, or start from the result's x with hess_inv0=result.hess_inv."
                )
    fields.write(run, arrays, table, prefix)


def _flatten(value: object, key: str) -> Arrays | None:
    """None if `value` is not plain data."""
    if value is None:
        return {key + _NONE_SUFFIX: np.array(0)}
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


def _rebuild(left: Arrays, key: str) -> Any:
    """The value at `key`, whose entries are taken out of `left`. A false length fails at the first gap."""
    if key in left:
        array = left.pop(key)
        if array.dtype.kind not in "biuf":
            raise damaged(key, "holds no numbers")
        return array.astype(array.dtype.newbyteorder("="), order="K") if array.ndim else array.item()
    for suffix, kind in ((_LIST, list), (_TUPLE, tuple)):
        if key + suffix in left:
            length = left.pop(key + suffix)
            if length.shape or length.dtype.kind != "i" or not 0 <= length <= len(left):
                raise damaged(key + suffix, "is not the length of what was saved")
            return kind(_rebuild(left, f"{key}.{index}") for index in range(length.item()))
    if left.pop(key + _NONE_SUFFIX, None) is None:
        raise damaged(key, "is missing")
    return None


def is_built_in(owner: object) -> bool:
    """Whether the class of `owner` is this package's own."""
    return type(owner).__module__.partition(".")[0] == _OWN_PACKAGE


def _declared(owner: object) -> Any:
    return getattr(type(owner), "saved", ()) if is_built_in(owner) else ()


def _is_fixed(owner: object) -> bool:
    """Whether `owner` is no state of a run: frozen settings, a function, a class, a module, a logger."""
    frozen = getattr(getattr(type(owner), "__dataclass_params__", None), "frozen", False)
    return frozen or callable(owner) or isinstance(owner, _GLOBAL)


def _is_code(owner: object, name: str) -> bool:
    """Whether `name` is a method or a property."""
    return hasattr(getattr(type(owner), name, None), "__get__")


def _attributes(owner: object) -> dict[str, Any]:
    """What can change in `owner`. In this package's own objects, such as a `Point`, only what is public."""
    if _is_fixed(owner):
        return {}
    slots = [name for kind in type(owner).__mro__ for name in getattr(kind, "__slots__", ())]
    return {
        name: getattr(owner, name, None)
        for name in [*getattr(owner, "__dict__", ()), *slots]
        if not name.startswith("_" if is_built_in(owner) else "__")
    }
