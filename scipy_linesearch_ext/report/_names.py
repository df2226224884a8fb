"""The methods, directions and searches that can be given by name."""

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple, TypeVar

from scipy.optimize import show_options

from .. import directions, searches
from .._method import Method
from .._sqp import SQP
from .._support.validation import check_choice

_Named = TypeVar("_Named")

# Each of ours, and the SciPy method that it replaces.
DROP_INS = {"bfgs_wolfe": "BFGS", "lbfgs_wolfe": "L-BFGS-B", "cg_wolfe": "CG", "newton_cg": "Newton-CG"}


class Abilities(NamedTuple):
    """Which arguments of `minimize` a method can use."""

    jac: bool = False
    hess: bool = False
    hessp: bool = False
    bounds: bool = False
    constraints: bool = False


_SCIPY_ABILITIES = {
    "BFGS": Abilities(jac=True),
    "L-BFGS-B": Abilities(jac=True, bounds=True),
    "CG": Abilities(jac=True),
    "Newton-CG": Abilities(jac=True, hess=True, hessp=True),
    "TNC": Abilities(jac=True, bounds=True),
    "SLSQP": Abilities(jac=True, bounds=True, constraints=True),
    "dogleg": Abilities(jac=True, hess=True),
    "trust-exact": Abilities(jac=True, hess=True),
    "trust-ncg": Abilities(jac=True, hess=True, hessp=True),
    "trust-krylov": Abilities(jac=True, hess=True, hessp=True),
    "trust-constr": Abilities(jac=True, hess=True, hessp=True, bounds=True, constraints=True),
    "Nelder-Mead": Abilities(bounds=True),
    "Powell": Abilities(bounds=True),
    "COBYLA": Abilities(bounds=True, constraints=True),
    "COBYQA": Abilities(bounds=True, constraints=True),
}


def abilities(method: Method | SQP | str) -> Abilities:
    """What `method`, one of ours or the name of one of SciPy's, can use."""
    if isinstance(method, str):
        return _SCIPY_ABILITIES[method]
    if isinstance(method, SQP):
        return _SCIPY_ABILITIES["SLSQP"]
    second_order = getattr(method.direction, "hessian_use", None) is not None
    return Abilities(jac=True, hess=second_order, hessp=second_order, bounds=True)


def method_names() -> dict[str, Method | SQP | str]:
    """The ready-made methods, then those of the installed SciPy, which stand for themselves."""
    # Looked up on use, because the top level imports this module.
    package = import_module("...", __name__)
    ours = {name: value for name, value in vars(package).items() if isinstance(value, Method | SQP)}
    return {**ours, **{name: name for name in _SCIPY_ABILITIES if _scipy_has(name)}}


def direction_names() -> dict[str, type[Any]]:
    """The classes of the built-in directions."""
    return _strategy_classes(directions, "start", directions.Direction)


def search_names() -> dict[str, type[Any]]:
    """The classes of the built-in searches."""
    return _strategy_classes(searches, "search", searches.LineSearch)


def look_up(argument: str, name: str, known: Mapping[str, _Named]) -> _Named:
    """The entry for `name`. Case does not matter, as in `minimize`."""
    spelling = {key.lower(): key for key in known}.get(name.lower(), name)
    check_choice(argument, spelling, known)
    return known[spelling]


def _strategy_classes(module: ModuleType, method: str, protocol: object) -> dict[str, type[Any]]:
    public = {name: getattr(module, name) for name in module.__all__}
    return {name: kind for name, kind in public.items() if hasattr(kind, method) and kind is not protocol}


@cache
def _scipy_has(name: str) -> bool:
    try:
        show_options("minimize", name, disp=False)  # type: ignore[call-overload]
    except ValueError:
        return False
    return True
