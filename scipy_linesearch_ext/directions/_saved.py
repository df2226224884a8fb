"""How a built-in run declares what is saved of it: a tuple of fields, as its attribute ``saved``.

Stored names are the file format and never change. Attributes may, if their fields follow.
"""

from typing import NamedTuple


class Field(NamedTuple):
    """A stored name, the dotted path of its attribute, and what it holds.

    A size is a number, "n" for the variables, or a name that stands for the same size wherever it occurs.
    """

    name: str
    path: str
    kind: type
    shape: tuple[int | str, ...] = ()
    # Whether it may be None, or belong to a part that is None.
    optional: bool = False


def secant_memory(capacity: int | str) -> tuple[Field, ...]:
    """The fields of a run's `base` matrix and its `pairs`."""
    return (
        Field("base_scale", "base.scale", float),
        Field("base_candidate", "base.candidate", float, ("n",), optional=True),
        Field("base_diagonal", "base.diagonal", float, ("n",), optional=True),
        Field("base_matrix", "base.matrix", float, ("n", "n"), optional=True),
        Field("pair_count", "pairs.stored", int),
        Field("s", "pairs.ordered_s", float, (capacity, "n")),
        Field("y", "pairs.ordered_y", float, (capacity, "n")),
        Field("y_factors", "pairs.factors", float, (capacity,)),
        # These two follow from s and y, but not to the last bit.
        Field("sy", "pairs.products", float, (capacity, capacity)),
        Field("sy_inverse", "pairs.inverse", float, (capacity, capacity)),
        Field("covered", "pairs.covered", bool, ("n",), optional=True),
    )


STEP_CONTROL = (
    Field("reach", "control.reach", float, optional=True),
    Field("stretch", "control.stretch", float, optional=True),
)
