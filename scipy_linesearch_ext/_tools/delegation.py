"""Checks for the tools that take a method and its options, and run it later or elsewhere."""

from collections.abc import Mapping
from typing import Any

from .._method import Method


def check_method(method: object) -> None:
    """Raise unless `method` is a `Method`."""
    if not isinstance(method, Method):
        raise TypeError(f"`method` must be a Method, such as bfgs_wolfe, not {method!r:.80}.")


def copy_options(options: object) -> dict[str, Any]:
    """The options as a plain dict, which pickles and which the caller cannot change afterwards."""
    if not (options is None or isinstance(options, Mapping)):
        raise TypeError(f"`options` must be a dict, such as {{'maxiter': 100}}, not {options!r:.80}.")
    if options and options.get("resume") is not None:
        raise ValueError("The option `resume` continues one run, and these runs are new. Leave it out.")
    return dict(options or {})
