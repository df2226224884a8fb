"""Checks of settings, with errors that name the argument and the remedy."""

import inspect
import math
from collections.abc import Callable, Collection
from difflib import SequenceMatcher
from numbers import Integral, Real

import numpy as np

# The default of difflib: two swapped letters in four pass, and an unrelated word does not.
_LEAST_LIKENESS = 0.6


def check_number(
    name: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    """Return `value` as a float if it is a real number within the given limits."""
    if isinstance(value, bool) or not isinstance(value, (float, int, Real)):  # the first two are quicker
        raise TypeError(f"`{name}` must be a real number, not {value!r}.")
    number = float(value)
    if (
        math.isnan(number)
        or (above is not None and number <= above)
        or (at_least is not None and number < at_least)
        or (below is not None and number >= below)
        or (at_most is not None and number > at_most)
    ):
        limits = {"above": above, "at least": at_least, "below": below, "at most": at_most}
        wanted = " and ".join(f"{text} {limit}" for text, limit in limits.items() if limit is not None)
        raise ValueError(f"`{name}` must be {wanted or 'a number'}, not {value!r}.")
    return number


def check_count(name: str, value: object, *, at_least: int = 1) -> int:
    """Return `value` as an int if it is an integer of at least `at_least`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"`{name}` must be an integer, not {value!r}.")
    if int(value) < at_least:
        raise ValueError(f"`{name}` must be at least {at_least}, not {value!r}.")
    return int(value)


def check_flag(name: str, value: object) -> None:
    """Raise unless `value` is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"`{name}` must be True or False, not {value!r}.")


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Raise unless `value` is one of `choices`. A likely meaning comes before the list, which may be long."""
    if isinstance(value, str) and value in choices:
        return
    rule = f"`{name}` must be one of {', '.join(map(repr, choices))}"
    if proposal := suggestion(value, choices):
        raise ValueError(f"`{name}` cannot be {value!r}.{proposal} {rule}.")
    raise ValueError(f"{rule}, not {value!r}.")


def check_strategy(name: str, value: object, method: str, example: str) -> None:
    """Raise unless `value` is an instance that has `method`."""
    if isinstance(value, type) and hasattr(value, method):
        raise TypeError(f"`{name}` must be an instance, not a class: write {value.__name__}().")
    if isinstance(value, str) or not callable(getattr(value, method, None)):
        raise TypeError(
            f"`{name}` must be an object with a `{method}` method, such as {example}, not {value!r}."
        )


def takes_arguments(function: Callable[..., object], count: int) -> bool:
    """Whether `function` can be called with `count` arguments. True if there is no telling."""
    try:
        signature = inspect.signature(function, follow_wrapped=False)  # a decorator may supply some
    except (TypeError, ValueError):
        return True
    try:
        signature.bind(*range(count))
    except TypeError:
        return False
    return True


def suggestion(word: object, names: Collection[str]) -> str:
    """A sentence that proposes the nearest of `names`, or nothing when none is near."""
    if not (isinstance(word, str) and names):
        return ""
    # Case and punctuation only break ties, as between newton_cg and Newton-CG.
    likeness, _, nearest = max(
        (_likeness(_letters(name), _letters(word)), _likeness(name, word), name) for name in names
    )
    return f" Did you mean {nearest!r}?" if likeness >= _LEAST_LIKENESS else ""


def _likeness(name: str, word: str) -> float:
    return SequenceMatcher(None, name, word).ratio()


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.lower()))
