"""Move values between objects and stored entries, as a table of fields says, and check the entries."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..directions._saved import Field

Arrays: TypeAlias = dict[str, NDArray[Any]]

_DTYPES: dict[type, Any] = {float: np.float64, int: np.int64, bool: np.bool_, str: np.str_}
# An optional value that is None is stored as an empty array, so that a missing entry is always a fault.
NONE = np.zeros(0)
NONE.flags.writeable = False


class Record(NamedTuple):
    """How an object is stored: its `fields` under a `prefix`, and the records that are its `parts`.

    The paths of the fields, and the names of the parts, are the arguments of `make`.
    """

    prefix: str
    make: Callable[..., Any]
    fields: tuple[Field, ...]
    parts: Mapping[str, "Record"] = MappingProxyType({})
    # Whether the object may be None. Then all its entries are.
    optional: bool = False

    def entries(self, owner: object) -> Arrays:
        """The entries for `owner`."""
        arrays = read(owner, self.fields, self.prefix)
        for name, part in self.parts.items():
            arrays |= part.entries(_follow(owner, [name]))
        return arrays

    def build(self, arrays: Arrays) -> Any:
        """A new object from checked entries."""
        if self._is_absent(arrays):
            return None
        parts = {name: part.build(arrays) for name, part in self.parts.items()}
        return self.make(**values(arrays, self.fields, self.prefix), **parts)

    def table(self, arrays: Arrays) -> Iterator[Field]:
        """The fields to check `arrays` against, under their full names."""
        absent = self._is_absent(arrays)
        for field in self.fields:
            yield field._replace(name=self.prefix + field.name, optional=field.optional or absent)
        for part in self.parts.values():
            yield from part.table(arrays)

    def _is_absent(self, arrays: Arrays) -> bool:
        required = [self.prefix + field.name for field in self.fields if not field.optional]
        return self.optional and not any(arrays[name].size for name in required if name in arrays)


def damaged(name: str, fault: str) -> ValueError:
    """The error for a faulty entry."""
    return ValueError(
        f"The saved state is damaged: its entry {name!r:.100} {fault}. Use an earlier checkpoint, or start "
        "the run again."
    )


def stored(value: Any, kind: type) -> NDArray[Any]:
    """`value` as an entry. An array is not copied."""
    return NONE if value is None else np.asarray(value, _DTYPES[kind])


def read(owner: object, fields: Iterable[Field], prefix: str = "") -> Arrays:
    """The entries for the `fields` of `owner`."""
    return {
        prefix + field.name: stored(_follow(owner, field.path.split(".")), field.kind) for field in fields
    }


def values(arrays: Arrays, fields: Iterable[Field], prefix: str = "") -> dict[str, Any]:
    """Copies of checked entries, by the paths of their attributes."""
    return {field.path: _value(arrays[prefix + field.name], field) for field in fields}


def write(owner: object, arrays: Arrays, fields: Iterable[Field], prefix: str = "") -> None:
    """Set the `fields` of `owner` from checked entries."""
    for field in fields:
        *parents, attribute = field.path.split(".")
        part, value = _follow(owner, parents), _value(arrays[prefix + field.name], field)
        if parents and not field.shape and (part is None) != (value is None):
            raise damaged(prefix + field.name, "does not fit this run's settings")
        if part is not None:
            setattr(part, attribute, value)


def check(arrays: Arrays, fields: Iterable[Field], sizes: Mapping[str, int], prefix: str = "") -> None:
    """Raise unless `arrays` has an entry of the right type and shape for each field, and no others."""
    known, extra = dict(sizes), set(arrays)
    for field in fields:
        name = prefix + field.name
        if name not in arrays:
            raise damaged(name, "is missing")
        extra.remove(name)
        array = arrays[name]
        if _is_none(array, field):
            continue
        dtype = np.dtype(_DTYPES[field.kind])
        if array.dtype.kind != dtype.kind:
            raise damaged(name, f"has the type {array.dtype}, not {field.kind.__name__}")
        for size, found in zip(field.shape, array.shape, strict=False):
            if isinstance(size, str):
                known.setdefault(size, found)
        shape = tuple(known.get(size, size) if isinstance(size, str) else size for size in field.shape)
        if array.shape != shape:
            raise damaged(name, f"has the shape {array.shape}, not {shape}")
        if field.kind is int and array < -1:  # counts, and -1 for "never"
            raise damaged(name, "is negative")
    if extra:
        raise damaged(min(extra), "is not part of the format")


def under(arrays: Arrays, prefix: str) -> Arrays:
    """The entries whose names begin with `prefix`."""
    return {name: array for name, array in arrays.items() if name.startswith(prefix)}


def _follow(owner: Any, path: list[str]) -> Any:
    for attribute in path:
        owner = None if owner is None else getattr(owner, attribute)
    return owner


def _is_none(array: NDArray[Any], field: Field) -> bool:
    return field.optional and array.shape == NONE.shape


def _value(array: NDArray[Any], field: Field) -> Any:
    if _is_none(array, field):
        return None
    # The kernels update C-ordered arrays in place, and would silently work on a copy of any other.
    return np.array(array, _DTYPES[field.kind], order="C") if array.ndim else array.item()
