import itertools
import pickle
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import (
    SR1,
    Bounds,
    OptimizeWarning,
    minimize,
    rosen,
    rosen_der,
    rosen_hess,
    rosen_hess_prod,
)

from scipy_linesearch_ext import Method, bfgs_wolfe, directions, newton_cg, problems, searches
from scipy_linesearch_ext._support import progress as _progress
from scipy_linesearch_ext.report import compare
from scipy_linesearch_ext.report._names import method_names

START = [-1.2, 1.0]


def bowl(x, centre):
    return (x - centre) @ (x - centre) + 0.1 * (x[0] - centre) ** 4


def bowl_jac(x, centre):
    return 2 * (x - centre) + [0.4 * (x[0] - centre) ** 3, 0]


def bowl_hess(x, centre):
    return np.diag([2 + 1.2 * (x[0] - centre) ** 2, 2])


def bowl_hessp(x, p, centre):
    return bowl_hess(x, centre) @ p


def stand_still(problem, x, **keywords):
    """The outcome of a run that ends where it starts."""
    return compare(problem, x, methods="BFGS", options={"maxiter": 0}, **keywords)[0]


@pytest.mark.parametrize(
    ("method", "second"), [(bfgs_wolfe, {}), ("CG", {}), (newton_cg, "hess"), ("trust-ncg", "hessp")]
)
def test_counts_are_those_of_a_plain_call(method, second):
    calls = Counter()

    def counted(name, function):
        return lambda *inputs: (calls.update([name]), function(*inputs))[1]

    given = {"jac": rosen_der} | (
        {second: {"hess": rosen_hess, "hessp": rosen_hess_prod}[second]} if second else {}
    )
    plain = minimize(
        counted("f", rosen), START, method=method, **{k: counted(k, v) for k, v in given.items()}
    )
    (run,) = compare(rosen, START, methods=[method], **given)
    assert (run.nfev, run.njev, run.nhev) == (calls["f"], calls["jac"], calls["hess"] + calls["hessp"])
    assert (run.calls, run.nit, run.fun) == (calls.total(), plain.nit, plain.fun)
    assert run.gradient_norm == abs(rosen_der(plain.x)).max()


def test_every_named_method_gets_only_what_it_can_use():
    names = list(method_names())
    runs = compare(
        bowl, [2, 3], args=1.0, jac=bowl_jac, hess=bowl_hess, hessp=bowl_hessp, methods=names, minima=0
    )
    # A warning would have been raised as an error, and ended its run.
    assert {run.method: run.message for run in runs if not (run.converged and run.solved)} == {}
    by_name = {run.method: run for run in runs}
    assert by_name["Powell"].njev == by_name["bfgs_wolfe"].nhev == by_name["BFGS"].nhev == 0
    assert min(by_name[name].nhev for name in ("newton", "newton_cg", "dogleg", "trust-constr")) > 0


def test_a_function_that_returns_its_gradient_counts_as_both():
    ours, theirs, free = compare(
        lambda x: (rosen(x), rosen_der(x)), START, jac=True, methods=[bfgs_wolfe, "BFGS", "Nelder-Mead"]
    )
    assert ours.nfev == ours.njev > 0
    assert theirs.nfev == theirs.njev == minimize(rosen, START, jac=rosen_der).nfev
    assert (free.converged, free.njev) == (True, 0)


def test_differences_count_as_calls_of_f():
    runs = compare(rosen, START)
    assert "Newton-CG" not in [run.method for run in runs]
    assert {run.njev for run in runs} == {0}
    assert runs[1].nfev == minimize(rosen, START).nfev
    assert stand_still(rosen, START).gradient_norm == pytest.approx(215.6)


@pytest.mark.parametrize("method", [bfgs_wolfe, "BFGS"])
def test_a_difference_scheme_reaches_the_method(method):
    kinds = set()
    (run,) = compare(lambda x: (kinds.add(x.dtype.kind), x @ x)[1], START, jac="cs", methods=[method])
    assert run.converged
    assert "c" in kinds


def test_runs_do_not_share_an_update_strategy():
    strategy = SR1()
    (run,) = compare(rosen, START, jac=rosen_der, hess=strategy, methods="trust-ncg")
    assert run.nit > 0
    assert strategy.B is None


@pytest.mark.parametrize("bounds", [[(None, 0.5), (-2, None)], Bounds([-np.inf, -2], [0.5, np.inf])])
def test_bounds(bounds):
    *able, unable = compare("rosenbrock", [3, 1], bounds=bounds, methods=["lbfgs_wolfe", "L-BFGS-B", "CG"])
    for run in able:
        assert run.x0.tolist() == [0.5, 1]
        assert run.x == pytest.approx([0.5, 0.25], abs=1e-4)
        assert run.gradient_norm < 1e-2  # the plain gradient has an entry of -1
        assert run.minimum is None
    assert (unable.converged, unable.nfev) == (False, 0)
    assert "cannot handle `bounds`" in unable.message
    assert "CG" not in [run.method for run in compare("sphere", bounds=bounds)]


def test_one_failing_run_does_not_end_the_comparison():
    def picky(x):
        if x[0] > 50:
            raise OverflowError("too far")
        return x @ x

    failed, fine = compare(picky, [[99, 0], [1, 1]], methods="BFGS", minima=0)
    assert (failed.converged, failed.minimum, failed.nfev, failed.nit) == (False, "missed", 1, None)
    assert failed.message == "OverflowError: too far"
    assert np.isnan(failed.fun)
    assert (fine.start, fine.minimum) == (1, "global")


def test_an_interrupt_does_end_it():
    def interrupted(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        compare(interrupted, START)


def test_verdicts():
    trap = problems.get("freudenstein_roth")
    lowest, other = trap.minima
    runs = compare(trap, [lowest.x + 0.1, other.x + 0.1], methods="BFGS")
    assert [run.minimum for run in runs] == ["global", "local"]
    assert stand_still(trap, lowest.x).minimum == "global"
    assert stand_still(trap, trap.x0).minimum == "missed"
    assert compare(replace(trap, minima=(lowest,)), other.x + 0.1, methods="BFGS")[0].minimum == "local"


def test_a_start_within_rounding_of_a_zero_minimum_is_at_it():
    assert stand_still("sphere", [1e-15, 0]).minimum == "global"


def test_a_claim_of_success_is_not_believed():
    (run,) = compare(problems.get("watson", n=12), methods="BFGS")
    assert run.fun < 1e-6
    assert (run.converged, run.minimum, run.solved) == (True, "missed", False)


def test_neither_an_offset_nor_small_units_nor_an_asymptote_passes_for_a_minimum():
    assert stand_still(lambda x: 1e9 + x @ x, [1.0], minima=1e9).minimum == "missed"
    assert stand_still(lambda x: 1e-12 * x @ x, [1.0], minima=0).minimum == "missed"
    (run,) = compare(
        lambda x: 1 + np.exp(-x[0]),
        [0.0],
        jac=lambda x: -np.exp(-x),
        hess=lambda x: np.exp(-x)[None],
        methods="BFGS",
        minima=0,
    )
    assert (run.converged, run.minimum) == (True, "missed")


def test_grid_and_labels():
    runs = compare(
        "sphere",
        methods=["bfgs", "BFGS"],
        directions={"down": directions.SteepestDescent(), "secant": "dfp"},
        searches=["Wolfe", searches.Armijo(factor=0.3)],
    )
    assert [run.method for run in runs] == [
        "BFGS",
        "BFGS #2",
        "down + Wolfe",
        "down + Armijo(factor=0.3)",
        "secant + Wolfe",
        "secant + Armijo(factor=0.3)",
    ]
    assert [(run.direction, run.search) for run in runs[1:3]] == [(None, None), ("down", "Wolfe")]


def test_a_grid_cell_is_the_composed_method():
    (run,) = compare(rosen, START, jac=rosen_der, directions="SR1", searches="Goldstein", tol=1e-2)
    plain = minimize(
        rosen, START, jac=rosen_der, method=Method(directions.SR1(), searches.Goldstein()), tol=1e-2
    )
    assert run.x.tolist() == plain.x.tolist()


def test_scales_move_even_a_start_at_the_origin():
    runs = compare(["beale", "watson"], scales=(1, 10), methods="BFGS", options={"maxiter": 1})
    assert [(run.scale, run.x0[0], run.nit) for run in runs] == [
        (1, 1, 1),
        (10, 10, 1),
        (1, 0, 1),
        (10, 10, 1),
    ]


def test_an_unknown_option_is_reported():
    with pytest.warns(OptimizeWarning, match="gtoll"):
        compare("sphere", methods="BFGS", options={"gtoll": 1})


def test_workers_give_the_same_runs():
    def figures(workers):
        runs = compare(["beale", "sphere"], methods=["bfgs_wolfe", "CG"], workers=workers)
        return [{**record, "cpu_time": 0} for record in pickle.loads(pickle.dumps(runs)).records()]

    expected = figures(None)
    assert figures(2) == expected
    with ThreadPoolExecutor(2) as pool:
        assert figures(pool) == expected


@pytest.mark.parametrize("has_tqdm", [True, False])
def test_progress_shows_on_long_work_only(has_tqdm, monkeypatch, capsys):
    if has_tqdm:
        pytest.importorskip("tqdm")
    else:
        monkeypatch.setitem(sys.modules, "tqdm", None)
    monkeypatch.setattr(_progress, "_QUIET_SECONDS", 60)
    compare("sphere", methods=["BFGS", "CG"])
    monkeypatch.setattr(_progress, "_QUIET_SECONDS", 0)
    compare("sphere", methods=["BFGS", "CG"], progress=False)
    assert capsys.readouterr() == ("", "")
    compare("sphere", methods=["BFGS", "CG"])
    out, err = capsys.readouterr()
    assert out == ""
    assert ("0/2" if has_tqdm else "1 of 2 runs") in err


def test_plain_progress_lines_are_spaced_out(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "tqdm", None)
    monkeypatch.setattr(_progress, "monotonic", itertools.count().__next__)
    assert list(_progress.with_progress(range(25), 25, "compare", "run")) == list(range(25))
    assert [line.split()[1] for line in capsys.readouterr().err.splitlines()] == ["2", "12", "22"]


@pytest.mark.parametrize(
    ("problem", "keywords", "error", "message"),
    [
        ("rosenbrok", {}, ValueError, "`problem`.*Did you mean 'rosenbrock'"),
        (3, {}, TypeError, "`problem` must be"),
        ([], {}, ValueError, "`problem` is empty"),
        (rosen, {}, TypeError, "`x0` is needed"),
        (rosen, {"x0": [1, np.nan]}, ValueError, "`x0`.*finite"),
        (rosen, {"x0": [1j, 1]}, ValueError, "`x0`.*real"),
        (rosen, {"x0": []}, ValueError, "`x0`"),
        (rosen, {"x0": START, "jac": "4-point"}, ValueError, "`jac`.*'3-point'"),
        (rosen, {"x0": START, "hess": np.eye(2)}, TypeError, "`hess` must be a function"),
        ("wood", {"x0": START}, ValueError, "`x0` must have the 4 variables"),
        ("wood", {"jac": rosen_der}, TypeError, "`jac` is for your own function"),
        ("wood", {"args": (1,)}, TypeError, "`args` is for your own function"),
        ("wood", {"methods": "bfgs_wolf"}, ValueError, "`methods`.*mean 'bfgs_wolfe'.*'Nelder-Mead'"),
        ("wood", {"methods": [directions.BFGS()]}, TypeError, "goes in `directions`"),
        ("wood", {"methods": []}, ValueError, "`methods` is empty"),
        ("wood", {"searches": [searches.Armijo]}, TypeError, r"write Armijo\(\)"),
        ("wood", {"directions": ["Wolfe"]}, ValueError, "`directions` must be one of 'BFGS'"),
        ("wood", {"scales": [1, 0]}, ValueError, "`scales`"),
        ("wood", {"tol": -1}, ValueError, "`tol`"),
        ("wood", {"options": 3}, TypeError, "`options`"),
        ("wood", {"workers": 0}, ValueError, "`workers`"),
        ("wood", {"progress": "no"}, TypeError, "`progress`"),
        ("wood", {"bounds": [(0, 1)] * 3}, ValueError, "`bounds`.*4 variables"),
        ("beale", {"bounds": [(1, 0)] * 2}, ValueError, "lower <= upper"),
        (["wood", "beale"], {"minima": 0}, ValueError, "`minima` describes one problem"),
        (lambda x: 0, {"x0": START, "workers": 2}, TypeError, "must pickle"),
    ],
)
def test_bad_input(problem, keywords, error, message):
    with pytest.raises(error, match=message):
        compare(problem, **keywords)
