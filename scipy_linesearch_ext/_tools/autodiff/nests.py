"""Nests of dicts, lists and tuples. PyTorch has no public functions for them."""

from collections import OrderedDict
from collections.abc import Callable, Mapping
from typing import Any


def map_leaves(function: Callable[[str, Any], Any], nest: Any, name: str = "params") -> Any:
    """A nest of the same form that holds ``function(name, leaf)``, called in order, for each leaf."""
    if isinstance(nest, Mapping):
        items = {key: map_leaves(function, item, f"{name}[{key!r}]") for key, item in nest.items()}
        return OrderedDict(items) if isinstance(nest, OrderedDict) else items
    if isinstance(nest, list | tuple):
        parts = [map_leaves(function, item, f"{name}[{index}]") for index, item in enumerate(nest)]
        return getattr(nest, "_make", type(nest))(parts)  # a named tuple takes a sequence through `_make`
    return None if nest is None else function(name, nest)
