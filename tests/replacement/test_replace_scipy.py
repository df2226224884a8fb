"""`replace_scipy`, against what SciPy itself returns, prints and warns of."""

import multiprocessing
import warnings
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize
from scipy.optimize import (
    OptimizeWarning,
    fmin_bfgs,
    fmin_cg,
    fmin_l_bfgs_b,
    fmin_ncg,
    minimize,
    rosen,
    rosen_der,
    rosen_hess,
    rosen_hess_prod,
)

from scipy_linesearch_ext import (
    Method,
    bfgs_wolfe,
    cg_wolfe,
    compare,
    directions,
    lbfgs_wolfe,
    modified_newton,
    newton_cg,
    searches,
)
from scipy_linesearch_ext.adapters import replace_scipy

X0 = np.array([0.8, 0.9])
OURS = {"BFGS": bfgs_wolfe, "L-BFGS-B": lbfgs_wolfe, "CG": cg_wolfe, "Newton-CG": newton_cg}
FMIN = {"BFGS": fmin_bfgs, "L-BFGS-B": fmin_l_bfgs_b, "CG": fmin_cg, "Newton-CG": fmin_ncg}
each_name = pytest.mark.parametrize("name", OURS)


def solve(name="BFGS", **settings):
    return minimize(rosen, X0, **{"jac": rosen_der, "method": name, **settings})


def is_replaced(name="BFGS"):
    return "reason" in solve(name)


def fmin(name, *arguments, **settings):
    quiet = {} if name == "L-BFGS-B" else {"disp": False, "full_output": True}
    return FMIN[name](*(arguments or (rosen, X0, rosen_der)), **{**quiet, **settings})


def form(value):
    """What a caller can rely on without knowing the numbers."""
    if isinstance(value, tuple):
        return [form(item) for item in value]
    if isinstance(value, dict):
        return {key: form(item) for key, item in value.items()}
    if isinstance(value, list):
        return list, form(value[-1])
    if hasattr(value, "todense"):
        return "operator", form(value.todense()), form(value @ X0)
    return isinstance(value, np.ndarray), np.shape(value), np.asarray(value).dtype.kind


@each_name
def test_minimize_and_fmin_make_the_run_of_our_method(name):
    expected = solve(OURS[name])
    with replace_scipy() as runs:
        assert_array_equal(solve(name.lower()).x, expected.x)
        # SciPy's defaults, which an fmin function passes on, must not count as the caller's choice.
        assert_array_equal(fmin(name)[0], expected.x)
    assert [run.caller for run in runs] == [f"{__name__}.solve", f"{__name__}.fmin"]
    for run in runs:
        assert (run.replaced, run.method) == (name, OURS[name])
        for field in ("success", "reason", "message", "fun", "nit"):
            assert getattr(run, field) == expected[field]
        assert run.nfev == expected.nfev + 2  # for the test of the gradient
        assert not run.handed_back


def test_scipys_default_choice_is_taken_over_and_other_methods_are_not():
    positive = {"type": "ineq", "fun": lambda x: x[0]}
    with replace_scipy() as runs:
        solve(None)
        assert_allclose(solve(None, bounds=[(None, 0.5), (None, None)]).x, [0.5, 0.25], atol=1e-4)
        others = [solve(None, constraints=positive), solve("TNC"), solve("trust-ncg", hess=rosen_hess)]
    assert [run.replaced for run in runs] == ["BFGS", "L-BFGS-B"]
    assert not any("reason" in result for result in others)


@each_name
@pytest.mark.parametrize("method", [*OURS.values(), modified_newton], ids=str)
def test_any_method_returns_scipys_shapes(name, method):
    more = {} if name == "L-BFGS-B" else {"retall": True}
    theirs, their_tuple = solve(name), fmin(name, **more)
    with replace_scipy({name: method}) as runs:
        ours, our_tuple = solve(name), fmin(name, **more)
    assert [run.method for run in runs] == [method, method]
    assert form({key: ours[key] for key in theirs}) == form(dict(theirs))
    assert form(our_tuple) == form(their_tuple)
    assert_allclose(ours.x, 1, atol=1e-4)


def test_the_inverse_hessian_is_converted_but_never_made_up():
    with replace_scipy({"BFGS": lbfgs_wolfe, "L-BFGS-B": bfgs_wolfe}):
        assert_allclose(solve("BFGS").hess_inv, solve(lbfgs_wolfe).hess_inv.todense())
        assert_allclose(solve("L-BFGS-B").hess_inv @ X0, solve(bfgs_wolfe).hess_inv @ X0)
    with replace_scipy({"BFGS": modified_newton}):
        assert np.isnan(solve("BFGS").hess_inv).all()


@each_name
def test_a_single_precision_start_gives_scipys_type(name):
    def ending():
        return minimize(lambda x: x @ x, np.float32([1, 2]), jac=lambda x: 2 * x, method=name).x

    with warnings.catch_warnings(action="ignore"):
        theirs = ending()
    with replace_scipy():
        assert ending().dtype == theirs.dtype


@each_name
def test_fmin_takes_a_start_of_any_shape_and_a_list_of_args(name):
    with replace_scipy() as runs:
        for x0 in (0, np.zeros((2, 1))):
            found = fmin(
                name,
                lambda x, a, b: a * np.sum((x - b) ** 2),
                x0,
                lambda x, a, b: 2 * a * (x - b),
                args=[2, 3],
            )
            assert_allclose(found[0], np.full(np.size(x0), 3))
    assert len(runs) == 2


@each_name
def test_without_a_tolerance_the_rule_has_no_units(name):
    with replace_scipy():
        x = fmin(name, lambda x: 1e-9 * rosen(x), X0, lambda x: 1e-9 * rosen_der(x))[0]
    assert_allclose(x, 1, atol=1e-4)


def test_one_tolerance_brings_scipys_others():
    with replace_scipy():
        by_minimize = solve("L-BFGS-B", options={"gtol": 1e-30})
        by_fmin = fmin("L-BFGS-B", factr=10)
        explicit_default = solve("BFGS", options={"gtol": 1e-5})
    assert_array_equal(by_minimize.x, lbfgs_wolfe(rosen, X0, jac=rosen_der, gtol=1e-30, ftol=2.2e-9).x)
    assert_array_equal(by_fmin[0], lbfgs_wolfe(rosen, X0, jac=rosen_der, gtol=1e-5, ftol=2.2e-15).x)
    assert explicit_default.reason == "gtol"


SILENT = [
    ("BFGS", {"options": {"eps": 1e-6, "finite_diff_rel_step": 1e-6, "norm": 2, "xrtol": 0}}),
    ("BFGS", {"options": {"hess_inv0": np.eye(2), "c1": 1e-3, "c2": 0.8, "maxiter": None}}),
    ("BFGS", {"jac": None, "options": {"eps": 1e-7, "finite_diff_rel_step": 1e-6}}),
    ("CG", {"jac": "3-point", "options": {"eps": 1e-7, "finite_diff_rel_step": 1e-6}}),
    ("L-BFGS-B", {"options": {"maxcor": 5, "maxls": 50, "eps": 1e-6, "maxfun": 0}}),
    ("Newton-CG", {"options": {"eps": 1e-7}}),
    ("Newton-CG", {"hess": rosen_hess, "hessp": rosen_hess_prod, "options": {"eps": 1e-7}}),
]


@pytest.mark.parametrize(("name", "settings"), SILENT)
@pytest.mark.parametrize("method", [None, Method(directions.SteepestDescent(), searches.Armijo())], ids=str)
def test_no_warning_where_scipy_gives_none(name, settings, method):
    settings = {**settings, "options": {"maxiter": 3, **settings["options"]}, "tol": 1e-2}
    with warnings.catch_warnings(action="error"):
        solve(name, **settings)
        with replace_scipy({name: method or OURS[name]}) as runs:
            solve(name, **settings)
    assert len(runs) == 1


def test_options_and_derivatives_arrive():
    with replace_scipy():
        assert solve("L-BFGS-B", options={"maxcor": 2}).hess_inv.n_corrs == 2
        assert solve("Newton-CG", hess=rosen_hess).nhev > 0
        assert_array_equal(solve(jac="cs").x, bfgs_wolfe(rosen, X0, jac="cs").x)
        assert_array_equal(fmin("BFGS", rosen, X0, epsilon=1e-7)[0], bfgs_wolfe(rosen, X0, eps=1e-7).x)
        paired = fmin_l_bfgs_b(lambda x: (rosen(x), rosen_der(x)), X0, bounds=[(None, 0.5), (0, None)])
    assert_allclose(paired[0], [0.5, 0.25], atol=1e-4)


def test_an_option_that_scipy_does_not_know_stays_unknown():
    with replace_scipy(), pytest.warns(OptimizeWarning, match="Unknown solver options: ftol") as caught:
        result = solve("BFGS", options={"ftol": 1})
    assert caught[0].filename == __file__
    assert_allclose(result.x, 1, atol=1e-4)


@each_name
def test_status_and_message_are_scipys(name):
    cases = [{"options": {"maxiter": 1}}, {"tol": 1e3}]
    if name == "L-BFGS-B":
        cases += [{"options": {"maxfun": 2}}, {"options": {"ftol": 0.9, "gtol": 0}}]
    if name == "Newton-CG":
        cases[1] = {}
    for settings in cases:
        theirs = solve(name, **settings)
        with replace_scipy():
            ours = solve(name, **settings)
        assert (ours.status, ours.success, ours.message) == (theirs.status, theirs.success, theirs.message)


@each_name
def test_maxiter_of_zero_allows_as_many_iterations_as_in_scipy(name):
    theirs = solve(name, options={"maxiter": 0})
    with replace_scipy():
        ours = solve(name, options={"maxiter": 0})
    assert (ours.nit, ours.status) == (theirs.nit, theirs.status)


@each_name
def test_a_failure_opens_with_scipys_words_and_goes_on_with_ours(name):
    # A wrong gradient is the surest way to make SciPy's search fail, and a slope without end to make ours.
    theirs = solve(name, jac=lambda x: -rosen_der(x))
    with replace_scipy() as runs:
        ours = minimize(np.sum, X0, jac=np.ones_like, method=name)
    assert ours.status == theirs.status == 2
    assert ours.message.startswith(theirs.message)
    assert ours.message.endswith(runs[0].message)


def test_disp_prints_a_summary_as_scipy_does(capsys):
    def labels():
        fmin_ncg(rosen, X0, rosen_der)
        return [line.partition(":")[0] for line in capsys.readouterr().out.splitlines()]

    theirs = labels()
    with replace_scipy():
        assert labels() == theirs
        with pytest.warns(OptimizeWarning, match="Maximum number of iterations"):
            fmin_bfgs(rosen, X0, rosen_der, maxiter=1)


@each_name
def test_both_kinds_of_callback(name):
    points = []

    def stop(intermediate_result):
        points.append(intermediate_result.x)
        raise StopIteration

    with replace_scipy():
        stopped = solve(name, callback=stop)
        finished = solve(name, callback=lambda xk: points.append(xk))
    assert (stopped.status, stopped.nit, stopped.success) == (99, 1, False)
    assert len(points) == 1 + finished.nit
    assert_array_equal(points[0], points[1])


@each_name
@pytest.mark.parametrize("maxiter", [1, 100])
def test_fmin_gives_scipys_flag_after_the_callback_has_stopped_it(name, maxiter):
    def stop(_):
        raise StopIteration

    def flag():
        last = fmin(name, callback=stop, maxiter=maxiter)[-1]
        return last["warnflag"] if name == "L-BFGS-B" else last

    theirs = flag()
    with replace_scipy() as runs:
        assert flag() == theirs
    assert [run.reason for run in runs] == ["callback"]


@pytest.mark.parametrize(("jac", "step"), [(None, "eps"), ("3-point", "finite_diff_rel_step")])
def test_a_step_of_zero_stands_for_the_default(jac, step):
    with replace_scipy() as runs:
        assert_array_equal(solve(jac=jac, options={step: 0}).x, solve(jac=jac).x)
    assert [run.success for run in runs] == [True, True]


def test_a_start_that_is_not_finite_is_left_to_scipy():
    with replace_scipy() as runs:
        assert not minimize(rosen, [np.nan, 1], jac=rosen_der).success
    assert not runs


def test_a_gradient_of_the_wrong_size_is_left_to_scipy():
    # As in statsmodels' null model for geometric counts, which starts at its minimum with a spare variable.
    with replace_scipy() as runs:
        assert minimize(lambda x: x[0] ** 2, [0.0, 1.0], jac=lambda x: 2 * x[:1]).success
    assert not runs


@pytest.mark.parametrize("x0", [X0, [0.0, 0.0]])
@pytest.mark.parametrize("paired", [False, True])
def test_the_counts_are_those_of_the_calls_made(x0, paired):
    fun, jac = Mock(wraps=rosen), Mock(wraps=rosen_der)
    with replace_scipy():
        result = minimize(lambda x: (fun(x), jac(x)), x0, jac=True) if paired else minimize(fun, x0, jac=jac)
    assert (result.nfev, result.njev) == (fun.call_count, jac.call_count)


def test_the_methods_keep_the_status_codes_of_the_one_replaced():
    with replace_scipy({"L-BFGS-B": bfgs_wolfe}):
        assert minimize(lambda x: np.nan, X0, method="L-BFGS-B").status == 2


def test_blocks_nest():
    with replace_scipy(["bfgs", "CG"]) as outer:
        with replace_scipy({"BFGS": lbfgs_wolfe, "Newton-CG": newton_cg}) as inner:
            assert [is_replaced(name) for name in OURS] == [True, False, True, True]
            with replace_scipy({"BFGS": None}):
                assert not is_replaced()
        assert [is_replaced(name) for name in OURS] == [True, False, True, False]
    assert [run.method for run in inner] == [lbfgs_wolfe, newton_cg]
    assert [run.method for run in outer] == [cg_wolfe, bfgs_wolfe, cg_wolfe]


def scipys_names():
    modules = (optimize._minimize, optimize._optimize, optimize._lbfgsb_py)
    return [{key: value for key, value in vars(module).items() if callable(value)} for module in modules]


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_an_exception_is_recorded_and_all_is_restored(error):
    def fail(_):
        raise error("mine")

    before = scipys_names()
    with pytest.raises(error, match="mine"), replace_scipy("BFGS") as runs:
        minimize(fail, X0)
    assert scipys_names() == before
    assert [(run.success, run.reason, run.message) for run in runs] == [
        (False, "exception", f"{error.__name__}: mine")
    ]


def test_nothing_is_replaced_before_the_block():
    replace_scipy()
    assert not any(map(is_replaced, OURS))


def test_a_block_covers_all_threads_and_may_close_before_a_later_one():
    before, first, second = scipys_names(), replace_scipy("BFGS"), replace_scipy("CG")
    with ThreadPoolExecutor(1) as thread:
        with first:
            assert thread.submit(is_replaced).result()
            thread.submit(second.__enter__).result()
        still = [is_replaced("BFGS"), is_replaced("CG")]
        thread.submit(second.__exit__, None, None, None).result()
    assert still == [False, True]
    assert scipys_names() == before


@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
@pytest.mark.parametrize("start", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
def test_only_a_forked_child_has_the_replacement(start):
    with replace_scipy() as runs, multiprocessing.get_context(start).Pool(1) as pool:
        result = pool.apply(minimize, (rosen, X0))
    assert ("reason" in result) == (start == "fork")
    assert not runs


def test_compare_still_runs_scipys_methods():
    with replace_scipy() as runs:
        (run,) = compare(rosen, X0, jac=rosen_der, methods="BFGS")
        assert not runs
        assert is_replaced()
    assert_array_equal(run.x, solve().x)


def test_show_options_still_works():
    with replace_scipy():
        assert "gtol" in optimize.show_options("minimize", "BFGS", disp=False)


@pytest.mark.parametrize(
    ("module", "name", "value", "finding"),
    [
        (optimize._minimize, "_minimize_newtoncg", None, "lacks"),
        (optimize._optimize, "fmin_ncg", lambda: None, "does not call"),
        (optimize._lbfgsb_py, "_minimize_lbfgsb", lambda fun, x0, novelty=1: None, "novelty"),
    ],
)
def test_an_unknown_scipy_is_refused_and_left_alone(monkeypatch, module, name, value, finding):
    monkeypatch.setattr(module, name, value)
    before = scipys_names()
    with pytest.raises(RuntimeError, match=f"does not know SciPy .*{finding}"), replace_scipy():
        pass
    assert scipys_names() == before


@pytest.mark.parametrize(
    ("methods", "error", "message"),
    [
        ("TNC", ValueError, "must be one of 'BFGS'"),
        ({"SLSQP": lbfgs_wolfe}, TypeError, r"`methods\['SLSQP'\]` must be sqp"),
        ({"LBFGS": lbfgs_wolfe}, ValueError, "must be one of"),
        (bfgs_wolfe, TypeError, "a dict such as"),
        ({"BFGS": "CG"}, TypeError, r"`methods\['BFGS'\]` must be a Method"),
    ],
)
def test_bad_input(methods, error, message):
    with pytest.raises(error, match=message), replace_scipy(methods):
        pass
    assert not is_replaced()
