"""Searches as values: checked when built, frozen, and documented by examples that run."""

import dataclasses
import doctest
import math
import pickle

import pytest
from searches.catalogue import ALL

from scipy_linesearch_ext import searches as s

KINDS = list(dict.fromkeys(type(search) for search in ALL.values()))

# For each field, values that raise ValueError and values that raise TypeError.
BAD = {
    "c": ([0, 0.5, math.nan], ["0.25"]),
    "c1": ([0, 1, math.nan], [None]),
    "c2": ([1e-5, 1, math.nan], ["0.9"]),
    "condition": (["armjio", None], []),
    "decay": ([-0.1, 1.1], [None]),
    "epsilon": ([-1e-6, math.inf], [None]),
    "factor": ([0, 1], [True]),
    "interpolate": ([], ["cubic"]),
    "max_step": ([0, math.nan], ["1"]),
    "max_trials": ([0], [2.5, True]),
    "memory": ([-1], [1.5]),
    "method": (["newton"], []),
    "min_step": ([-1, math.inf], [None]),
    "normalize": ([], [1]),
    "reference": (["mean"], []),
    "rtol": ([-1e-8, 1], [None]),
    "step": ([0, math.inf, math.nan], ["1"]),
    "zoom": (["linear"], []),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_setting_is_checked_and_the_error_names_it(kind):
    for field in dataclasses.fields(kind):
        for error, values in zip((ValueError, TypeError), BAD[field.name], strict=True):
            for value in values:
                with pytest.raises(error, match=f"`{field.name}`"):
                    kind(**{field.name: value})


@pytest.mark.parametrize(
    ("kind", "settings"), [(s.HagerZhang, {}), (s.Backtracking, {"condition": "goldstein"})]
)
def test_conditions_that_need_c1_below_a_half(kind, settings):
    with pytest.raises(ValueError, match=r"`c1` must be .*below 0\.5"):
        kind(c1=0.5, **settings)


@pytest.mark.parametrize("kind", KINDS)
def test_is_a_frozen_value_built_by_keyword(kind):
    search = kind(max_trials=7)
    assert pickle.loads(pickle.dumps(search)) == search
    assert eval(repr(search), {**vars(s), "inf": math.inf}) == search
    with pytest.raises(dataclasses.FrozenInstanceError):
        search.max_trials = 8
    with pytest.raises(TypeError, match="positional"):
        kind(0.1)


@pytest.mark.parametrize("kind", [*KINDS, s.Line])
def test_docstring_example_runs(kind):
    example = doctest.DocTestParser().get_doctest(kind.__doc__, {}, kind.__name__, None, None)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted > 0
    assert failed == 0
