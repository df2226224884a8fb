"""Bounds: their forms, staying inside them, and solutions checked against independent ones."""

import numpy as np
import pytest
from hypothesis import given as for_all
from hypothesis import settings
from hypothesis import strategies as st
from loop_helpers import CENTRE, MAIN, Logged, bowl, bowl_gradient, each_method, with_and_without_gradient
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import Bounds, lsq_linear, minimize, nnls, rosen, rosen_der, rosen_hess, rosen_hess_prod

import scipy_linesearch_ext as ext
from scipy_linesearch_ext import directions, searches

INF = np.inf


def confined(function, lower, upper):
    """`function`, failing the test if it is called outside the box."""

    def checked(x, *rest):
        real = x.real.astype(float)
        assert ((lower <= real) & (real <= upper)).all(), x
        return function(x, *rest)

    return checked


class LeastSquares:
    """A random, well-posed least-squares problem in a box."""

    def __init__(self, seed, lower, upper):
        rng, n = np.random.default_rng(seed), len(lower)
        self.lower, self.upper = np.array(lower, float), np.array(upper, float)
        self.matrix = np.vstack([rng.normal(size=(n, n)), np.eye(n)])
        self.target = 3 * rng.normal(size=2 * n)
        self.fun = confined(lambda x: 0.5 * np.sum((self.matrix @ x - self.target) ** 2), lower, upper)
        self.jac = confined(lambda x: self.matrix.T @ (self.matrix @ x - self.target), lower, upper)

    def solve(self, method, x0, given=True):
        jac = self.jac if given else None
        return minimize(self.fun, x0, jac=jac, bounds=Bounds(self.lower, self.upper), method=method)

    def reference(self):
        x, free = self.lower.copy(), self.lower < self.upper
        if free.any():
            target, limits = self.target - self.matrix[:, ~free] @ x[~free], (x[free], self.upper[free])
            x[free] = lsq_linear(self.matrix[:, free], target, limits, method="bvls", tol=1e-14).x
        return x


class Table:
    """Like a data frame: an array to NumPy, but iteration gives the column labels."""

    def __array__(self, dtype=None, copy=None):
        return np.array([[-INF, 1], [-1, INF], [-INF, INF]])

    def __iter__(self):
        return iter([0, 1])


SEPARATE = {
    "none": lambda: [(None, 1), (-1, None), (None, None)],
    "inf": lambda: ((-INF, 1), (-1, INF), (-INF, INF)),
    "array": lambda: np.array([[-INF, 1], [-1, INF], [-INF, INF]]),
    "object_array": lambda: np.array([[None, 1], [-1, None], [None, None]]),
    "size_one_arrays": lambda: [(None, np.array([1.0])), (np.array([[-1]]), None), (np.array(-INF), INF)],
    "iterator": lambda: zip([None, -1, None], [1, None, None], strict=True),
    "table": Table,
    "object": lambda: Bounds([-INF, -1, -INF], [1, INF, INF]),
    "keep_feasible": lambda: Bounds([-INF, -1, -INF], [1, INF, INF], keep_feasible=True),
}
COMMON = [Bounds(-1, 1), Bounds([-1], [1]), Bounds(-1, np.ones(3)), [(-1, 1)], (-1, 1), np.array([[-1, 1]])]


@each_method
def test_every_form_of_bounds(method):
    for bounds in [*(make() for make in SEPARATE.values()), *COMMON]:
        result = minimize(bowl, np.zeros(3), jac=bowl_gradient, bounds=bounds, method=method)
        assert result.success, bounds
        assert_allclose(result.x, [1, -1, 0.5], atol=1e-6, err_msg=repr(bounds))
        assert_array_equal(result.active_mask, [1, -1, 0])


@each_method
@pytest.mark.parametrize("bounds", [Bounds(), [(None, None)] * 3, (-INF, INF)])
def test_infinite_bounds_change_nothing_but_add_the_mask(method, bounds):
    free, result = (method(bowl, np.zeros(3), jac=bowl_gradient, bounds=given) for given in (None, bounds))
    assert_array_equal(result.x, free.x)
    assert_array_equal(result.active_mask, [0, 0, 0])
    assert "active_mask" not in free


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ([(0, 1), (2, 1), (0, 1)], "variable 1: its lower bound is 2.0 and its upper bound is 1.0"),
        (Bounds([0, 0, 2], 1), "no room for variable 2"),
        ([(INF, INF)] * 3, "no room for variable 0"),
        ([(0, 1)] * 2, "x0 has 3 variables, but there are bounds for 2"),
        (Bounds(np.zeros(4), 1), "x0 has 3 variables, but there are bounds for 4"),
        (Bounds(np.zeros((3, 1)), 1), r"shape \(3, 1\)"),
        (([0, 0, 0], [1, 1, 1]), r"pass Bounds\(lower, upper\)"),
        ([], "pair per variable"),
        ([(0, 1), None, (0, 1)], "pair per variable"),
        ([("0", "1")] * 3, "pair per variable"),
        ([(0, 1j)] * 3, "pair per variable"),
        ({0: (0, 1), 1: (0, 1)}, "pair per variable"),
        (1.0, "pair per variable"),
    ],
)
def test_bad_bounds_are_refused_before_the_first_call(bounds, message):
    with pytest.raises(ValueError, match=f"`bounds`.*{message}"):
        minimize(lambda x: pytest.fail("f was called"), np.zeros(3), bounds=bounds, method=ext.lbfgs_wolfe)


@each_method
def test_a_start_outside_is_clipped(method):
    fun = Logged(bowl)
    minimize(fun, [5.0, -5.0, 0.25], jac=bowl_gradient, bounds=(-1, 1), method=method)
    assert_array_equal(fun.points[0], [1, -1, 0.25])


@each_method
@with_and_without_gradient
def test_a_fixed_variable_never_moves(method, given):
    lower, upper = [-INF, 7, -INF], [INF, 7, INF]
    jac = confined(bowl_gradient, lower, upper) if given else None
    result = method(confined(bowl, lower, upper), np.zeros(3), jac=jac, bounds=Bounds(lower, upper))
    assert result.success
    assert_allclose(result.x, [2, 7, 0.5], atol=1e-5)
    assert_allclose(result.jac, [0, 60 if given else np.nan, 0], atol=1e-3)
    assert_array_equal(result.active_mask, [0, -1, 0])


@each_method
@with_and_without_gradient
def test_with_every_variable_fixed_f_is_called_once(method, given):
    jac = bowl_gradient if given else None
    result = minimize(bowl, np.zeros(3), jac=jac, bounds=Bounds(CENTRE + 1, CENTRE + 1), method=method)
    assert (result.success, result.reason, result.fun) == (True, "all_fixed", bowl(CENTRE + 1))
    assert (result.nit, result.nfev, result.njev, result.nhev) == (0, 1, 0, 0)


FAMILIES = [
    *MAIN,
    *(ext.newton, ext.damped_newton, ext.sr1_wolfe, ext.dfp_wolfe, ext.steepest_descent),
    *(
        ext.Method(kind())
        for kind in (
            *(directions.BFGS, directions.DirectBFGS, directions.Broyden, directions.LBFGS),
            *(directions.ConjugateGradient, directions.BarzilaiBorwein),
            *(directions.NewtonCG, directions.ModifiedNewton),
        )
    ),
]
SEARCHES = [
    *(searches.Armijo, searches.Backtracking, searches.Exact, searches.Goldstein),
    *(searches.HagerZhang, searches.MoreThuente, searches.Nonmonotone, searches.Wolfe),
]


@pytest.mark.sweep
@pytest.mark.parametrize(
    "method",
    [*FAMILIES, *(ext.Method(method.direction, search()) for method in MAIN for search in SEARCHES)],
    ids=str,
)
def test_every_direction_and_search_agrees_with_lsq_linear(method):
    problem = LeastSquares(3, [-INF, -INF, 0, 0, -0.3, -0.3, 0.2, -2], [INF, 0, INF, INF, 0.3, 0.3, 0.2, 2])
    result, expected = problem.solve(method, np.ones(8)), problem.reference()
    assert result.success
    assert_allclose(result.x, expected, atol=1e-4)
    on_lower, on_upper = np.isclose(expected, problem.lower), np.isclose(expected, problem.upper)
    assert_array_equal(result.active_mask, np.where(on_lower, -1, on_upper))
    assert 2 < np.count_nonzero(result.active_mask) < 7


INTERVALS = st.sampled_from([(-INF, INF), (0, INF), (-INF, 0), (-1, 1), (0.5, 0.5), (0.1, 0.101), (-50, -2)])
VARIABLES = st.lists(st.tuples(INTERVALS, st.sampled_from([-7.0, 0.0, 0.3, 1.0])), min_size=1, max_size=7)


@pytest.mark.sweep
@each_method
@settings(max_examples=20)
@for_all(seed=st.integers(0, 10_000), variables=VARIABLES, given=st.booleans())
def test_random_box_problems(method, seed, variables, given):
    intervals, x0 = zip(*variables, strict=True)
    problem = LeastSquares(seed, *zip(*intervals, strict=True))
    result = problem.solve(method, x0, given)
    assert result.success
    assert_allclose(result.x, problem.reference(), rtol=1e-4, atol=1e-4)


ROSEN_LOWER, ROSEN_UPPER = np.array([-2, -INF, 0.3, 0.6, -1]), np.array([0.5, INF, 2, 0.6 + 1e-7, 0.1])


def assert_solves_bounded_rosenbrock(method, functions, **options):
    functions = {
        name: confined(value, ROSEN_LOWER, ROSEN_UPPER) if callable(value) else value
        for name, value in {"fun": rosen, **functions}.items()
    }
    result = method(x0=[3.0, 2, -1, 0, 1], bounds=Bounds(ROSEN_LOWER, ROSEN_UPPER), **functions, **options)
    assert result.success
    gradient, active = rosen_der(result.x), result.active_mask
    # The KKT conditions: no force on a free variable, and an outward one on each held variable.
    assert_allclose(gradient[active == 0], 0, atol=2e-3)
    assert (gradient * active)[active != 0].max() < 0


@each_method
@pytest.mark.parametrize(
    "options",
    [{}, {"jac": "2-point"}, {"jac": "3-point"}, {"jac": "cs"}, {"eps": 1e-6}, {"workers": map}],
    ids=str,
)
def test_differences_stay_inside(method, options):
    assert_solves_bounded_rosenbrock(method, {}, **options)


@pytest.mark.parametrize("method", [ext.newton_cg, ext.modified_newton], ids=str)
@pytest.mark.parametrize(
    "second",
    [
        {"hess": rosen_hess},
        {"hess": lambda x: sparse.csr_array(rosen_hess(x))},
        {"hessp": rosen_hess_prod},
        *({"hess": scheme} for scheme in (None, "2-point", "3-point", "cs")),
        {"eps": 1e-3},
    ],
)
def test_hessians_stay_inside(method, second):
    assert_solves_bounded_rosenbrock(method, {"jac": rosen_der, **second})


@each_method
@with_and_without_gradient
def test_float32_rounding_does_not_leave_the_box(method, given):
    fun, jac = (confined(function, -0.1, 0.1) for function in (bowl, bowl_gradient))  # float32(0.1) > 0.1
    result = method(fun, np.zeros(3, np.float32), jac=jac if given else None, bounds=(-0.1, 0.1))
    assert result.success
    assert_array_equal(result.active_mask, [1, -1, 1])


RATES = np.array([1.0, 4.0, 0.5])
SINGULAR = {
    "infinite_value": (lambda x: RATES @ x - np.log(x).sum(), lambda x: RATES - 1 / x, 1 / RATES),
    "nan_value": (lambda x: x @ (np.log(x) + RATES), lambda x: np.log(x) + 1 + RATES, np.exp(-1 - RATES)),
    "infinite_slope_inwards": (
        lambda x: RATES @ x - np.sqrt(x).sum(),
        lambda x: RATES - 0.5 / np.sqrt(x),
        0.25 / RATES**2,
    ),
    "infinite_slope_outwards": (lambda x: np.sqrt(x).sum(), lambda x: 0.5 / np.sqrt(x), np.zeros(3)),
}


@each_method
@with_and_without_gradient
@pytest.mark.parametrize("name", SINGULAR)
def test_an_objective_that_is_singular_on_a_bound(method, given, name):
    fun, jac, expected = SINGULAR[name]
    with np.errstate(all="ignore"):
        result = method(confined(fun, 0, INF), [0.0, 3.0, 9.0], jac=jac if given else None, bounds=(0, None))
    assert result.success
    assert_allclose(result.x, expected, rtol=1e-3)


@each_method
def test_many_variables_are_caught_and_released_in_one_iteration(method):
    rng, n = np.random.default_rng(0), 120
    matrix, target = rng.normal(size=(2 * n, n)), rng.normal(size=2 * n)
    hessian, pull = matrix.T @ matrix, matrix.T @ target
    result = method(
        lambda x: 0.5 * x @ hessian @ x - pull @ x,
        np.arange(n) % 2 * 0.1,
        jac=lambda x: hessian @ x - pull,
        bounds=(0, None),
        return_all=True,
    )
    assert_allclose(result.x, nnls(matrix, target)[0], atol=1e-4)
    changes = np.diff((np.array(result.allvecs) == 0).astype(int), axis=0)
    assert (changes == 1).sum(axis=1).max() >= 10
    assert (changes == -1).sum(axis=1).max() >= 10
    assert result.nit < n / 2


@each_method
def test_gtol_is_judged_on_the_projected_gradient(method):
    result = method(bowl, np.zeros(3), jac=bowl_gradient, bounds=(-1, 1), gtol=1e-6)
    assert result.reason == "gtol"
    assert_allclose(result.jac, [-1, 12, 0], atol=1e-6)


@each_method
@with_and_without_gradient
@pytest.mark.parametrize("x0", [[0.1, -0.2, 0.3], [1.0, -1.0, 1.0]], ids=["inside", "at_the_corner"])
def test_a_concave_objective_ends_exactly_in_a_corner(method, given, x0):
    result = method(lambda x: -(x @ x), x0, jac=(lambda x: -2 * x) if given else None, bounds=(-1, 1))
    assert result.success
    assert_array_equal(result.x, [1, -1, 1])


@pytest.mark.parametrize("method", [ext.bfgs_wolfe, ext.lbfgs_wolfe, ext.cg_wolfe], ids=str)
def test_a_run_ends_as_soon_as_it_reaches_an_optimal_corner(method):
    fun = Logged(bowl)
    result = minimize(fun, np.zeros(3), jac=bowl_gradient, method=method, bounds=[(-0.1, 0.1)] * 3)
    assert (result.reason, result.x.tolist()) == ("converged", [0.1, -0.1, 0.1])
    assert np.argmin(fun.values) == len(fun.values) - 1
