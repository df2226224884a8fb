"""The trace in the result, and the log that ``disp=True`` prints."""

import math
from itertools import pairwise

import numpy as np
import pytest
from loop_helpers import CENTRE, ROSEN_START, Logged, bowl, bowl_gradient, each_method
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import OptimizeWarning, minimize, rosen, rosen_der, rosen_hess

import scipy_linesearch_ext as ext
from scipy_linesearch_ext import directions, searches


def solve(method, fun=rosen, **options):
    return minimize(fun, ROSEN_START, jac=rosen_der, method=method, options=options)


def trace_of(norms):
    return ext.Trace(ext.Iteration(nit, 0.0, norm, 1.0, nit, (), ()) for nit, norm in enumerate(norms))


@each_method
def test_there_is_an_entry_for_the_start_and_for_each_iterate(method):
    result = solve(method, trace=True, return_all=True)
    assert [entry.nit for entry in result.trace] == list(range(result.nit + 1))
    assert (result.trace[0].step, result.trace[0].trials, result.trace[0].nfev) == (0, (), 1)
    for entry, x in zip(result.trace, result.allvecs, strict=True):
        assert (entry.fun, entry.gradient_norm) == (rosen(x), np.abs(rosen_der(x)).max())


@each_method
def test_the_trials_are_the_calls_of_f(method):
    fun = Logged(rosen)
    result = solve(method, fun, trace=True, return_all=True, maxiter=12, fun_before_jac=False)
    for before, entry in pairwise(result.trace):
        assert [trial.value for trial in entry.trials] == fun.values[before.nfev : entry.nfev]
        (accepted,) = (trial for trial in entry.trials if trial.step == entry.step)
        start, end = result.allvecs[before.nit], result.allvecs[entry.nit]
        assert accepted.value == entry.fun
        assert_allclose(accepted.slope * entry.step, rosen_der(end) @ (end - start), atol=1e-9)


@each_method
def test_watching_does_not_change_the_run(method):
    plain, watched = (
        minimize(bowl, np.zeros(3), method=method, options={"trace": on, "disp": on}) for on in (False, True)
    )
    assert "trace" not in plain
    assert_array_equal(watched.x, plain.x)
    assert (watched.nfev, watched.njev) == (plain.nfev, plain.njev)


def test_held_variables_are_left_out_of_the_gradient_norm():
    result = ext.lbfgs_wolfe(bowl, np.zeros(3), jac=bowl_gradient, bounds=(0, None), trace=True)
    assert result.trace[-1].gradient_norm < 1e-5 < result.jac[1]


@pytest.mark.parametrize("arguments", [{"fun": lambda x: np.inf}, {"fun": bowl, "bounds": (1, 1)}])
def test_a_run_that_cannot_begin_still_has_its_start(arguments):
    result = ext.bfgs_wolfe(x0=np.ones(3), trace=True, **arguments)
    assert [(entry.nit, entry.fun, entry.nfev) for entry in result.trace] == [(0, result.fun, 1)]
    assert math.isnan(result.trace.order)


def test_a_resumed_trace_goes_on_where_the_first_ended():
    whole, first = solve(ext.bfgs_wolfe, trace=True), solve(ext.bfgs_wolfe, trace=True, maxiter=5)
    rest = solve(ext.bfgs_wolfe, trace=True, resume=first)
    assert [entry[:4] for entry in (*first.trace, *rest.trace[1:])] == [entry[:4] for entry in whole.trace]


def test_a_shift_is_recorded_where_the_hessian_is_indefinite():
    result = ext.modified_newton(
        rosen, [0.0, 1.0], jac=rosen_der, hess=rosen_hess, trace=True, return_all=True
    )
    indefinite = [np.linalg.eigvalsh(rosen_hess(x))[0] < 0 for x in result.allvecs[:-1]]
    shifted = ["hessian_shift" in entry.events for entry in result.trace[1:]]
    assert (indefinite[0], shifted[0]) == (True, True)
    assert (indefinite[-1], shifted[-1]) == (False, False)


def test_a_skipped_update_is_recorded_where_f_is_concave():
    method = ext.Method(directions.BFGS(), searches.Armijo())
    result = method(lambda x: np.cos(x[0]), [0.1], jac=lambda x: -np.sin(x), trace=True, return_all=True)
    concave = [(np.sin(old) - np.sin(new)) @ (new - old) < 0 for old, new in pairwise(result.allvecs)]
    assert [entry.events == ("skipped_update",) for entry in result.trace[1:]] == concave
    assert any(concave)


@pytest.mark.parametrize(
    ("norms", "order"),
    [
        (0.9 ** np.arange(200), 1),
        (7e5 * 0.5 ** (2 ** np.arange(6)), 2),
        (0.5 ** (1.5 ** np.arange(9)), 1.5),
        ([1, 1e-2, 1e-8], 3),
        (0.9 ** np.arange(200) * np.tile([1, 3], 100), 1),
        ([1e-1, 1e-2, 1e-4, 1e-8, 1e-16, 3e-17, 0], 2),
        ([1e-1, 1e-2, 1e-4, 1e-8, 2e-8, 1e-8], 2),
    ],
    ids=["linear", "quadratic", "superlinear", "short", "zigzag", "into_rounding", "stalled"],
)
def test_the_order_of_known_sequences(norms, order):
    assert trace_of(norms).order == pytest.approx(order, abs=0.01)


@pytest.mark.parametrize("norms", [[], [0.0], [1.0, 0.0], [1.0, 1e-3], [1.0] * 9, [1.0, 0.99, 0.98, 1e-6]])
def test_too_little_evidence_gives_no_order(norms):
    assert math.isnan(trace_of(norms).order)


def test_the_order_tells_the_families_apart():
    def order(method):
        return method(
            lambda x: bowl(x) + np.cosh(3 * (x - CENTRE)).sum(),
            np.zeros(3),
            jac=lambda x: bowl_gradient(x) + 3 * np.sinh(3 * (x - CENTRE)),
            trace=True,
        ).trace.order

    assert order(ext.steepest_descent) == pytest.approx(1, abs=0.25)
    assert 1 < solve(ext.bfgs_wolfe, trace=True).trace.order < 1.8 < order(ext.damped_newton)


def test_a_long_trace_prints_without_its_middle_and_a_slice_prints_whole():
    trace = trace_of(np.ones(1000))
    rows = [line.split()[0] for line in str(trace).splitlines()]
    assert rows == ["nit", *map(str, range(25)), "...", *map(str, range(975, 1000))]
    assert "950 more rows" in str(trace)
    assert [line.split()[0] for line in str(trace[500:502]).splitlines()] == ["nit", "500", "501"]
    assert repr(trace) == "<Trace of 1000 entries>"


@each_method
def test_the_log_is_an_aligned_table_and_a_summary(method, capsys):
    result = solve(method, disp=True, trace=True)
    header, *lines = capsys.readouterr().out.splitlines()
    assert header.split() == ["nit", "f", "|gradient|", "step", "trials", "nfev", "events"]
    width = header.index("  events")
    for line, entry in zip(lines, result.trace, strict=False):
        numbers = [entry.nit, entry.fun, entry.gradient_norm, entry.step, len(entry.trials), entry.nfev]
        assert_allclose(list(map(float, line[:width].split())), numbers, rtol=1e-3)
        assert line[width:].strip() == ", ".join(entry.events)
    message, *summary = lines[len(result.trace) :]
    counts = dict(line.strip().split(": ") for line in summary)
    assert message == result.message
    assert int(counts["Iterations"]) == result.nit
    assert int(counts["Function evaluations"]) == result.nfev
    assert int(counts["Gradient evaluations"]) == result.njev
    assert ("Hessian evaluations" in counts) == ("nhev" in result)


def test_the_log_is_written_as_the_run_goes(capsys):
    rows = []
    ext.bfgs_wolfe(
        bowl, np.zeros(3), disp=True, callback=lambda x: rows.append(capsys.readouterr().out.splitlines()[-1])
    )
    assert [int(row.split()[0]) for row in rows[:3]] == [1, 2, 3]


def test_with_disp_a_failure_is_also_a_warning():
    with pytest.warns(OptimizeWarning) as caught:
        result = solve(ext.cg_wolfe, disp=True, maxiter=2)
    assert [str(warning.message) for warning in caught] == [result.message]


@pytest.mark.parametrize(
    ("options", "prints"),
    [
        ({}, False),
        ({"disp": 0}, False),
        ({"disp": 1}, True),
        ({"disp": np.True_}, True),
        ({"iprint": -1}, False),
        ({"iprint": 0}, True),
        ({"iprint": 1, "disp": None}, True),
        ({"iprint": 1, "disp": False}, False),
        ({"trace": True}, False),
    ],
)
def test_what_switches_the_log_on(options, prints, capsys):
    solve(ext.lbfgs_wolfe, **options)
    assert bool(capsys.readouterr().out) == prints
