"""What all curves have in common, apart from their data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..._support.box import Box
from .calls import Layout


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The arguments that every block needs. A function without a layout is called curve by curve."""

    f: Callable[..., Any]
    jac: Callable[..., Any] | str
    box: Box | None
    absolute_sigma: bool
    nan_policy: str | None
    significance: float
    layout: Layout | None = "rows"
    jac_layout: Layout | None = "rows"
