"""Find out, on a few curves, whether the user's functions take columns of parameters."""

from dataclasses import replace
from typing import get_args

import numpy as np

from ..._differences.steps import first_guess
from ..._linalg.vectors import generic_vector
from ..._support.types import Indices
from .calls import Calls, JacobianCalls, Layout, NotBroadcasting
from .curves import Curves
from .inputs import Inputs
from .settings import Settings
from .stacks import Stack

# The trial has this many curves, which are the first usable ones among this many from all over the data.
_TRIED, _CANDIDATES = 7, 64
# Their starts are moved by up to this share, since with equal parameters a maximum over all would go unseen.
_SPREAD = 1e-3


def with_layouts(settings: Settings, inputs: Inputs) -> tuple[Settings, str | None]:
    """The settings with the layouts that work, and what to say of a function for which none does.

    If no curve is fit for the trial, the functions pass. Each block checks them again in any case.
    """
    if not inputs.count:
        return settings, None
    curves = Curves(inputs.spread(_CANDIDATES), settings.box, settings.nan_policy)
    if not curves.usable.size:
        return settings, None
    rows = np.resize(curves.usable, _TRIED)
    x = curves.starts[rows].T
    x = x + _SPREAD * first_guess(x) * generic_vector(x.size).reshape(x.shape) * np.linspace(0, 1, _TRIED)
    if settings.box is not None:
        settings.box.project(x.T)
    if fault := _fault(Calls(settings.f, curves, "rows"), rows, x):
        return replace(settings, layout=None, jac_layout=None), complaint("`f`", fault)
    if not callable(settings.jac):
        return settings, None
    faults = []
    for layout in get_args(Layout):
        faults.append(_fault(JacobianCalls(settings.jac, settings.f, curves, layout), rows, x))
        if faults[-1] is None:
            return replace(settings, jac_layout=layout), None
    return replace(settings, jac_layout=None), complaint("`jac`", faults[0]) + " Or leave `jac` out."


def complaint(subject: str, fault: object) -> str:
    """The warning that a function does not broadcast."""
    return (
        f"{subject} is called curve by curve, which is slower: with columns of shape (k, 1) as parameters, "
        f"{fault}. To make it broadcast, use np.where for an `if`, and give sums axis=-1 and keepdims=True."
    )


def _fault(calls: Calls, rows: Indices, x: Stack) -> str | None:
    try:
        calls.verify(rows, x, calls(rows, x).copy())
    except NotBroadcasting as error:
        # A function that fails in single calls too has another fault, which the fits will report.
        return str(error) if calls.works_alone(rows, x) else None
    return None
