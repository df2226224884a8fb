"""`sqp` inside the tools, and in SLSQP's place."""

import numpy as np
import pytest
from constrained_helpers import BALL, GAP, GAP_GRADIENT, NEAREST, SPHERE, START, eq, ineq
from numpy.testing import assert_allclose
from scipy.optimize import NonlinearConstraint, basinhopping, fmin_slsqp, minimize

from scipy_linesearch_ext import compare, multistart, report, sqp
from scipy_linesearch_ext.adapters import replace_scipy

STARTS = np.random.default_rng(0).normal(size=(8, 3))
SLAB = ineq(lambda x: (x[0] + 2) * (x[0] - 1))


def test_multistart_tells_apart_minima_with_a_lower_f_between_them():
    found = multistart(lambda x: np.arange(1, 4) @ x**2, STARTS, constraints=SPHERE, method=sqp)
    assert_allclose(sorted(minimum.x[0] for minimum in found.minima), [-1, 1], atol=1e-4)
    for minimum in found.minima:
        assert_allclose([result.x for result in minimum.results] - minimum.x, 0, atol=1e-2)


def test_multistart_joins_a_valley_along_a_constraint():
    found = multistart(lambda x: x[0], STARTS, constraints=ineq(lambda x: x[0] - 1), method=sqp)
    assert [len(minimum.indices) for minimum in found.minima] == [8]


def test_multistart_checks_its_arguments_first():
    with pytest.raises(ValueError, match="method=sqp"):
        multistart(pytest.fail, STARTS, constraints=BALL)
    with pytest.raises(TypeError, match=r"constraints\[0\]"):
        multistart(pytest.fail, STARTS, constraints=[np.sum], method=sqp)


def test_basinhopping():
    local = {"method": sqp, "constraints": SLAB}
    assert minimize(np.square, [-3.0], **local).x == pytest.approx(-2)
    result = basinhopping(np.square, [-3.0], 1, minimizer_kwargs=local, take_step=np.negative)
    assert result.x == pytest.approx(1)


def test_compare_runs_sqp_beside_slsqp():
    runs = compare(GAP, START, jac=GAP_GRADIENT, constraints=BALL, minima=4)
    assert [(run.method, run.minimum) for run in runs] == [("sqp", "global"), ("SLSQP", "global")]
    assert "violation" in str(runs)
    with pytest.raises(ValueError, match="have constraints"):
        report.plot_convergence(runs)


def test_compare_counts_a_low_f_that_is_not_feasible_as_a_miss():
    tiny = eq(lambda x: 1e-12 * (1 - x @ x))
    early, unable = compare(
        GAP, 3 * NEAREST, constraints=tiny, minima=4, methods=[sqp, "BFGS"], options={"maxiter": 0}
    )
    assert (early.fun, early.minimum) == (0, "missed")
    assert early.maxcv == pytest.approx(8e-12, abs=1e-20)
    assert "cannot handle `constraints`" in unable.message


def test_slsqp_is_replaced_only_when_it_is_named():
    def run():
        return minimize(GAP, START, constraints=NonlinearConstraint(lambda x: x @ x, -np.inf, 1))

    with replace_scipy() as outer:
        assert "reason" not in run()
        with replace_scipy("slsqp") as inner:
            result = run()
        assert "reason" not in run()
    assert not outer
    assert [(each.replaced, each.method, each.success) for each in inner] == [("SLSQP", sqp, True)]
    assert (result.status, result.message) == (0, "Optimization terminated successfully")
    assert_allclose(result.multipliers, [2], rtol=1e-3)


def test_fmin_slsqp(capsys):
    seen = []
    with replace_scipy("SLSQP") as runs:
        x, _, nit, mode, _ = fmin_slsqp(
            lambda x, k: k * GAP(x),
            START,
            ieqcons=[lambda x, k: 1 - x @ x],
            args=(1e-9,),
            callback=lambda x: seen.append(x),
            full_output=True,
        )
        limited = fmin_slsqp(GAP, START, eqcons=[BALL["fun"]], iter=1, iprint=0, full_output=True)
    assert_allclose([x, seen[-1]], [NEAREST] * 2, atol=1e-3)
    assert (mode, len(seen), len(runs)) == (0, nit, 2)
    assert limited[2:] == (1, 9, "Iteration limit reached")
    assert capsys.readouterr().out.count("Exit mode") == 1


def test_what_sqp_refuses_is_left_to_slsqp():
    with replace_scipy("SLSQP") as runs, pytest.raises(ValueError, match="Unknown constraint type"):
        minimize(GAP, START, constraints={"type": "less", "fun": np.sum})
    assert runs[0].handed_back


def test_statsmodels_l1_fit_meets_the_conditions_of_the_lasso():
    api = pytest.importorskip("statsmodels.api")
    rng = np.random.default_rng(0)
    features = rng.normal(size=(200, 5))
    model = api.Logit(features @ [2, -1, 0, 0, 0] + rng.logistic(size=200) > 0, features)
    with replace_scipy("SLSQP") as runs:
        params = model.fit_regularized(method="l1", alpha=12, disp=0).params
    assert [run.success for run in runs] == [True]
    assert_allclose(model.score(params)[:2], [12, -12], rtol=1e-3)
    assert not params[2:].any()
