"""The processes of ``workers=2``: their deaths, their number and their end."""

import multiprocessing
import operator
import os
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from integration.remote_functions import Unloadable, deadly_wells, rosen_with_a_fuse

from scipy_linesearch_ext import bfgs_wolfe, compare, multistart
from scipy_linesearch_ext._parallel.workers import Workers

# Enough for several to share a chunk with the deadly one.
STARTS = np.array([[1.1 + 0.01 * index] for index in range(24)])
STARTS[4] = 1000.0
DEADLY = (999, 1001)


def test_a_death_costs_multistart_one_run():
    found = multistart(deadly_wells, STARTS, args=DEADLY, workers=2)
    (failure,) = found.failures
    assert failure.index == 4
    assert "died with exit code 3" in failure.message
    assert sum(len(minimum.indices) for minimum in found.minima) == len(STARTS) - 1


def test_a_death_on_the_walk_between_two_minima_costs_no_run():
    # A loose tolerance ends both runs at their starts, so only the walk between them reaches the ridge.
    found = multistart(deadly_wells, [[-1.01], [1.01]], args=(-0.5, 0.5), options={"gtol": 1}, workers=2)
    assert not found.failures
    assert len(found.minima) == 2


def test_a_death_costs_compare_one_run():
    runs = compare(
        deadly_wells, STARTS, args=DEADLY, methods="bfgs_wolfe", minima=0, workers=2, progress=False
    )
    assert [run.start for run in runs if not run.solved] == [4]
    assert "died" in runs[4].message
    assert len(str(runs).splitlines()) > 1


def test_a_broken_executor_leaves_the_runs_that_it_had_finished():
    with ProcessPoolExecutor(1) as executor:
        found = multistart(deadly_wells, STARTS[3:6], args=DEADLY, workers=executor)
    assert [minimum.indices for minimum in found.minima] == [(0,)]
    assert ["executor" in failure.message for failure in found.failures] == [True, True]


def test_a_run_goes_on_after_a_death(tmp_path):
    fuse = tmp_path / "fuse"
    run = bfgs_wolfe.iterate(rosen_with_a_fuse, [-1.2, 1], args=(os.getpid(), fuse), workers=2)
    next(run)
    fuse.touch()
    with pytest.raises(RuntimeError, match="died"):
        next(run)
    assert list(run)
    assert run.result().success
    np.testing.assert_allclose(run.result().x, 1, atol=1e-4)


def test_a_worker_that_died_while_idle_is_replaced():
    others = set(multiprocessing.active_children())
    with Workers(2) as workers:
        workers.each(abs, [-1, -2])
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
            process.join()
        assert workers.each(abs, [-3, -4]) == [3, 4]
    assert set(multiprocessing.active_children()) == others


def test_an_exception_leaves_no_result_for_the_next_map():
    with Workers(2) as workers:
        with pytest.raises(ValueError, match="invalid literal"):
            workers.each(int, ["x", *"123456789" * 5])
        assert workers.each(int, list("42")) == [4, 2]


def test_work_that_does_not_load_gets_a_remedy():
    with Workers(2) as workers, pytest.raises(ValueError, match="importable module"):
        workers.each(abs, [Unloadable()])


@pytest.mark.parametrize(("result", "error"), [(threading.Lock, TypeError), (Unloadable, ValueError)])
def test_a_result_that_cannot_travel_is_an_error_and_no_death(result, error):
    with Workers(2) as workers, pytest.raises(error):
        workers.each(operator.call, [result])


def test_all_processors_are_those_of_the_affinity(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {3, 5, 8}, raising=False)
    with Workers(-1) as workers:
        assert len(set(workers.each(operator.call, [os.getpid] * 64))) == 3


@pytest.mark.sweep
def test_python_exits_though_a_run_was_left_open():
    script = (
        "from scipy.optimize import rosen; from scipy_linesearch_ext import bfgs_wolfe;"
        "run = bfgs_wolfe.iterate(rosen, [0.0, 0.0], workers=2); print(next(run).nit)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout, done.stderr) == (0, "1\n", "")
