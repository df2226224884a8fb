"""What the loop asks of a direction."""

from difflib import get_close_matches
from typing import Literal, NamedTuple, Protocol, Self

from .._support.types import Vector
from .._support.validation import check_choice
from ..first_steps import Constant, FirstStep
from ._point import Point, Step

# The likeness, by difflib's measure, of a name with one or two wrong letters. Unrelated settings stay below
# it.
_MISSPELT = 0.8


class DirectionRun(Protocol):
    """What a direction remembers during one run.

    When a run stops early, the attributes that are numbers, real or boolean arrays, ``None``, or lists,
    tuples and deques of these are saved. So are those of the objects that it holds, two levels down,
    which `Direction.start` must create. To resume, the loop calls ``start`` and sets them again. Anything
    else, such as a dict, a string or a sparse matrix, keeps the value that ``start`` gives it.

    A run with a ``hess_inv()`` method has its value put into the result.
    """

    def propose(self, point: Point) -> Vector:
        """The vector to search along. May be called again for the same x, so learn in `update` only."""
        ...

    def update(self, step: Step) -> None:
        """Learn from an accepted step."""
        ...


class Direction(Protocol):
    """The settings of a direction. Any object with this method will do.

    It may also declare, as attributes:

    ``c2`` (0.9)
        The curvature constant that it wants of a Wolfe search.
    ``first_step`` (`first_steps.Constant`)
        The first-step rule that suits it.
    ``hessian_use`` (``None``)
        ``"matrix"`` if it calls `Point.hessian`, ``"products"`` if `Point.hessp` is enough.
    ``stores_matrix`` (``False``)
        Whether it keeps a dense n-by-n matrix, so that ``max_dense_size`` applies.
    ``leaves_saddles`` (``True``)
        Whether to go on along negative curvature from a saddle point, rather than report it.

    If it has a method ``check_size(n)``, that is called with the number of variables before the first call
    of the objective. It should raise `ValueError` if a setting, such as a matrix, does not fit.

    An attribute whose name is nearly one of these gives a warning, since it is likely to be misspelt.
    """

    def start(self, point: Point) -> DirectionRun:
        """A fresh run from `point`. Called again after each move that no search made, and to resume."""
        ...


class NoDirection(Exception):
    """Raise this from ``propose`` to end the run with the reason ``"no_direction"`` and this message."""


class Declarations(NamedTuple):
    """What a direction declares, with defaults for what it leaves out."""

    c2: float = 0.9
    first_step: FirstStep = Constant()
    hessian_use: Literal["matrix", "products"] | None = None
    stores_matrix: bool = False
    leaves_saddles: bool = True

    @classmethod
    def of(cls, direction: Direction) -> Self:
        """Read the declarations of `direction`."""
        declared = cls._make(
            getattr(direction, name, default) for name, default in cls._field_defaults.items()
        )
        if declared.hessian_use is not None:
            check_choice("hessian_use", declared.hessian_use, ("matrix", "products"))
        return declared


# Methods whose theory rests on exact searches want a nearly flat slope (Nocedal and Wright, section 3.1).
ACCURATE_C2 = 0.1


def misspelt_declarations(direction: Direction) -> list[str]:
    """A sentence for each attribute of a user's `direction` that looks like a declaration, but is none."""
    if type(direction).__module__.startswith(f"{__package__}."):
        return []
    known, present = [*Declarations._fields, "check_size"], dir(direction)
    missing = [name for name in known if name not in present]
    return [
        f"{type(direction).__name__} has an attribute `{name}`, which declares nothing. Did you mean "
        f"`{close[0]}`?"
        for name in present
        if not (name.startswith("_") or name in (*known, "hess_inv", "hess_inv0"))
        and (close := get_close_matches(name.lower().replace("c_2", "c2"), missing, n=1, cutoff=_MISSPELT))
    ]
