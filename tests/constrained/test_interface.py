"""Forms of constraints, options, errors and output."""

import pickle

import numpy as np
import pytest
from constrained_helpers import BALL, GAP, GAP_GRADIENT, NEAREST, START, ineq, solve
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint, OptimizeWarning, minimize

from scipy_linesearch_ext import bfgs_wolfe, searches, sqp

ROWS = np.array([NEAREST, [1, 0, 0]])


@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "INEQ", "fun": lambda x, a, b: b - a @ x, "jac": lambda x, a, b: -a, "args": [NEAREST, 1]},
        LinearConstraint(ROWS, ub=[1, np.inf]),
        LinearConstraint(sparse.coo_matrix(ROWS), -5, 1),
        NonlinearConstraint(lambda x: ROWS @ x, -5, 1, jac=lambda x: sparse.csr_array(ROWS)),
        NonlinearConstraint(lambda x: list(ROWS @ x), -np.inf, [1, 9], jac="3-point"),
        (ineq(lambda x: np.zeros(0)), LinearConstraint([1, 0, 0], 0), BALL),
    ],
)
def test_forms_of_constraints(constraints):
    assert_allclose(solve(GAP, START, constraints).x, NEAREST, atol=1e-3)


def test_a_direct_call_with_args_and_a_paired_gradient():
    method = pickle.loads(pickle.dumps(sqp))
    result = method(lambda x, k: (k * GAP(x), k * GAP_GRADIENT(x)), START, (3,), jac=True, constraints=BALL)
    assert result.multipliers == pytest.approx([6], rel=1e-3)


@pytest.mark.parametrize(
    ("bad", "error", "message"),
    [
        (np.sum, TypeError, "must be a LinearConstraint"),
        ({"type": "inequality", "fun": np.sum}, ValueError, "'eq', 'ineq'"),
        ({"type": "eq"}, TypeError, "`fun` of"),
        ({"type": "eq", "fun": np.sum, "args": 3}, TypeError, r"write \(a,\)"),
        (ineq(np.sum, np.ones(3)), TypeError, "lambda x: A"),
        (ineq(lambda x: x[:2], lambda x: np.ones((3, 2))), ValueError, r"shape \(2, 3\)"),
        (ineq(lambda x: None), TypeError, "real numbers"),
        (ineq(lambda x: x[x > 0]), ValueError, "same number"),
        (LinearConstraint([1, 1], 0), ValueError, "3 columns"),
        (LinearConstraint([1, np.nan, 1], 0), ValueError, "finite"),
        (NonlinearConstraint(np.sum, 2, 1), ValueError, "no room"),
        (NonlinearConstraint(np.sin, [0, 0], 1), ValueError, "3 values, but 2"),
        (NonlinearConstraint(np.sum, 0, 1, keep_feasible=True), ValueError, "keep_feasible"),
        (LinearConstraint([1, 1, 1], 5, keep_feasible=True), ValueError, "x0 violates"),
    ],
)
def test_a_malformed_constraint_is_named_by_its_position(bad, error, message):
    with pytest.raises(error, match=message) as raised:
        solve(GAP, START, [BALL, bad], jac=GAP_GRADIENT)
    assert "constraints[1]" in str(raised.value)


def test_keep_feasible_is_refused_with_differences():
    with pytest.raises(ValueError, match="Give `jac`"):
        solve(GAP, START, LinearConstraint([1, 1, 1], 0, keep_feasible=True))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gtol": 1e-5}, "no option `gtol`"),
        ({"resume": "run.npz", "max_step": 1}, "no option `max_step`, `resume`"),
        ({"ftol": -1}, "`ftol` must be at least 0"),
        ({"finite_diff_scheme": "cs"}, "complex steps"),
        ({"line_search": searches.StrongWolfe()}, "needs slopes"),
        ({"line_search": searches.Backtracking(condition="wolfe")}, "needs slopes"),
        (
            {"line_search": type("Own", (), {"search": lambda _, line: line.slope(1.0)})()},
            "asked for a slope",
        ),
    ],
)
def test_refused_options(options, message):
    with pytest.raises(ValueError, match=message):
        solve(GAP, START, BALL, options=options)


def test_too_many_variables_are_refused_before_any_call():
    with pytest.raises(ValueError, match=r"`max_dense_size`.*trust-constr"):
        solve(pytest.fail, np.zeros(100_000))


def test_too_many_rows_are_refused():
    with pytest.raises(ValueError, match="dense 50-by-3"):
        solve(GAP, START, ineq(lambda x: np.ones(50)), options={"max_dense_size": 10})


@pytest.mark.parametrize(
    ("arguments", "category", "message"),
    [
        ({"options": {"maxitr": 3}}, OptimizeWarning, "Did you mean 'maxiter'"),
        ({"options": {"eps": 1e-6}, "jac": GAP_GRADIENT}, OptimizeWarning, "`eps` has no effect"),
        ({"options": {"iprint": 2}}, OptimizeWarning, "`iprint` has no effect without `disp`"),
        ({"hess": np.diag}, RuntimeWarning, "does not use Hessian"),
        ({"constraints": BALL | {"jacobian": 1}}, OptimizeWarning, "unknown key 'jacobian'"),
        ({"constraints": NonlinearConstraint(np.sum, 0, 1, hess=np.outer)}, OptimizeWarning, "`hess` of"),
    ],
)
def test_what_has_no_effect_gets_a_warning_at_the_users_line(arguments, category, message):
    with pytest.warns(category, match=message) as caught:
        minimize(GAP, START, method=sqp, **{"constraints": BALL, **arguments})
    assert [warning.filename for warning in caught] == [__file__]


def test_the_other_methods_point_to_sqp():
    with pytest.warns(RuntimeWarning, match="method=sqp"):
        minimize(GAP, START, method=bfgs_wolfe, constraints=BALL)


def test_the_callback_sees_each_iterate_and_may_stop_the_run():
    seen = []

    def callback(intermediate_result):
        seen.append(intermediate_result)
        if len(seen) == 3:
            raise StopIteration

    result = solve(GAP, START, BALL, callback=callback, options={"return_all": True, "trace": True})
    assert (result.reason, result.status, result.nit, result.success) == ("callback", 99, 3, False)
    assert_allclose([each.x for each in seen], result.allvecs[1:])
    assert_allclose(seen[-1].x, result.x)
    assert [entry.fun for entry in result.trace] == [GAP(x) for x in result.allvecs]
    assert_allclose([each.maxcv for each in seen], [max(each.x @ each.x - 1, 0) for each in seen])


def test_the_trace_shows_the_gradient_of_the_lagrangian():
    trace = solve(GAP, START, BALL, options={"trace": True}).trace
    assert trace[0].gradient_norm == pytest.approx(np.abs(GAP_GRADIENT(START)).max())
    assert trace[-1].gradient_norm < 1e-2


@pytest.mark.parametrize("iprint", [0, 1, 2])
def test_disp_and_iprint_print_as_much_as_in_slsqp(iprint, capsys):
    result = solve(GAP, START, BALL, options={"disp": True, "iprint": iprint})
    printed = capsys.readouterr().out
    assert len(printed.splitlines()) == [0, 6, 8 + result.nit][iprint]
    assert ("Optimization terminated successfully.    (Exit mode 0)" in printed) == (iprint > 0)
