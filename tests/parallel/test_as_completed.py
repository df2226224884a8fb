"""`Workers.as_completed` answers for every item, and draws only a few ahead."""

import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing, nullcontext
from functools import partial
from operator import truediv

import pytest

from scipy_linesearch_ext._parallel import workers
from scipy_linesearch_ext._parallel.raised import WorkerDied
from scipy_linesearch_ext._parallel.workers import Workers


@pytest.fixture(params=[None, 2, map, ThreadPoolExecutor])
def pool(request, monkeypatch):
    monkeypatch.setattr(workers, "_usable_processors", lambda: 2)
    owner = ThreadPoolExecutor(2) if request.param is ThreadPoolExecutor else nullcontext(request.param)
    with owner as given, Workers(given) as pool:
        yield pool


def test_each_position_comes_once_with_its_result(pool):
    arrived = list(pool.as_completed(partial(truediv, 1), range(70)))
    results = dict(arrived)
    assert len(arrived) == 70
    assert isinstance(results.pop(0), ZeroDivisionError)
    assert results == {position: 1 / position for position in range(1, 70)}


def test_items_are_drawn_as_they_are_needed(pool):
    items = iter(range(1000))
    with closing(pool.as_completed(abs, items)) as arriving:
        next(arriving)
    assert next(items) <= 32


def test_a_broken_executor_answers_for_every_item(monkeypatch):
    monkeypatch.setattr(workers, "_usable_processors", lambda: 1)
    with ProcessPoolExecutor(1) as executor:
        results = dict(Workers(executor).as_completed(os._exit, [1] * 5))
    assert [type(results[position]) for position in range(5)] == [WorkerDied] * 5
