"""Comparison of a user's derivatives with differences that know their own error.

No one step suits every variable, so the function is sampled on a ladder of shrinking steps. A polynomial
through a few neighbouring rungs gives a derivative. What a polynomial of lower degree fails to fit there
is truncation error or noise, and bounds the error of that derivative.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from ._types import EPSILON, Matrix, Vector

# Longest step over max(|x|, 1): long, to beat rounding, but short of changing the sign of a large x.
_FIRST_STEP = 0.7
# Not a power of 2 or 10, so that the rounding errors on neighbouring rungs are unrelated.
_STEP_RATIO = 2.3
# A shorter step, in units in the last place of x, would round onto its neighbour.
_LAST_STEP_ULPS = 8
# Where x = 0 gives no scale, the ladder ends far below the size of any variable in sensible units.
_LAST_STEP_FROM_ZERO = 1e-30
# Rungs in one fit. They give order 8 on both sides and 5 on one; more would only amplify noise.
_CENTRAL_RUNGS, _ONE_SIDED_RUNGS = 4, 5
# Degrees left out to measure a misfit: an odd and an even one, so that no symmetry hides it.
_SPARE_DEGREES = 2
# Fits to try before sampling the whole ladder. Well-scaled functions are confirmed by then.
_QUICK_FITS = 4
# A second try starts this much higher, for slopes that rounding hides at ordinary steps.
_LONG_STEP_FACTOR = 1e5
# A few misfits underestimate the largest error of a value; this factor covers the rest.
_SAFETY = 8.0
# Once the error is this many times its least value, noise has taken over from truncation.
_ERROR_REBOUND = 4.0
# Relative disagreement to forgive: a derivative has rounding errors of its own, and no solver would notice.
_AGREEMENT = 1e-6
# Roundings that a user's formula may pile up, in units of its precision.
_ROUNDINGS = 100.0
# An estimate counts as a check only if it is known to this fraction of its size.
_RESOLUTION = 1e-2
# An estimate of about zero counts if it is known to this fraction of the derivatives around it.
_NEGLIGIBLE = 1e-3
# A real short-scale feature bends by more than this share of its slope; a float32 stair by about 1e-7.
_LEAST_BEND = 1e-5
# Components to list under one heading, so that a report fits on a screen.
_MOST_LISTED = 10


class Component(NamedTuple):
    """One entry of a derivative, as given and as estimated."""

    derivative: str
    indices: tuple[int, ...]
    given: float
    estimated: float
    error: float

    def __str__(self) -> str:
        label = f"{self.derivative}[{', '.join(map(str, self.indices))}]"
        if not math.isfinite(self.error):
            return f"{label}: given {self.given:.8g}, no estimate"
        return f"{label}: given {self.given:.8g}, estimated {self.estimated:.8g} +/- {self.error:.1g}"


@dataclass(frozen=True)
class DerivativeCheck:
    """What `check_derivatives` found. Print it for a report; its truth value is `ok`."""

    wrong: tuple[Component, ...]
    unchecked: tuple[Component, ...]

    @property
    def ok(self) -> bool:
        """Whether every component was checked and found right."""
        return not (self.wrong or self.unchecked)

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        if self.ok:
            return "The derivatives agree with finite differences."
        lines = []
        names = list(dict.fromkeys(component.derivative for component in self.wrong))
        for name in names:
            wrong = [component for component in self.wrong if component.derivative == name]
            lines += [f"`{name}` is wrong in {_count(len(wrong))}:", *_listing(wrong), *_hints(wrong)]
        if "jac" in names and len(names) > 1:
            lines.append("Correct `jac` first: the Hessian was compared with differences of it.")
        if self.unchecked:
            lines += [f"Could not check {_count(len(self.unchecked))}:", *_listing(list(self.unchecked))]
            lines.append("The function is too noisy, too large or not smooth here. Try another point.")
        return "\n".join(lines)


def check_derivatives(
    fun: Callable[..., Any],
    x: ArrayLike,
    *,
    jac: Callable[..., Any] | bool | None = None,
    hess: Callable[..., Any] | None = None,
    hessp: Callable[..., Any] | None = None,
    args: tuple[Any, ...] = (),
) -> DerivativeCheck:
    """Compare a gradient and a Hessian with finite differences, component by component.

    Each difference finds its own step and estimates its own error, so there is no tolerance to tune.

    Parameters
    ----------
    fun : callable
        The objective, ``fun(x, *args) -> float``.
    x : array_like, shape (n,)
        Where to check. Prefer a point with nothing special about it: zeros, ones and minima hide mistakes.
    jac : callable or True, optional
        The gradient, ``jac(x, *args)``, or True if `fun` returns the value and the gradient.
    hess : callable, optional
        The Hessian, ``hess(x, *args)``, as an array, a sparse matrix or a linear operator.
    hessp : callable, optional
        The product of the Hessian with a vector, ``hessp(x, p, *args)``.
    args : tuple, optional
        Further arguments of all these functions.

    Returns
    -------
    DerivativeCheck
        A frozen record that prints as a report, with the attributes

        ``ok``
            True if every component was checked and found right. Also the record's truth value.
        ``wrong``
            The components that the differences contradict.
        ``unchecked``
            The components that the differences can neither confirm nor contradict.

        A component has the fields ``derivative`` (``"jac"``, ``"hess"`` or ``"hessp"``), ``indices``,
        ``given``, ``estimated`` and ``error``, the uncertainty of the estimate.

    Raises
    ------
    TypeError
        If there is no derivative to check, or one is not callable.
    ValueError
        If `x` or ``fun(x)`` is not finite, or a function returns the wrong shape.

    Notes
    -----
    A component is right if it is within 1e-6 of the estimate, relatively, or within the estimate's
    error. That error must be under 1% of the component or, for a component of about zero, under 0.1% of
    the derivatives around it; otherwise the component is unchecked. No difference can see a term that is
    rounded away at every step: to this check, the function does not have it.

    The functions are called on copies of `x`, with one variable moved by up to ``0.7 * max(abs(x[i]), 1)``,
    or by 1e5 times that when shorter steps decide nothing. A point where they raise an exception or return
    a non-finite value is taken to be outside their domain.

    A variable costs about 10 calls if its derivatives are plainly right, and 100 to 200 otherwise. The
    Hessian is compared with differences of `jac`. Without `jac` it is compared with second differences of
    `fun`, which are less accurate and cost about 100 calls for each *pair* of variables.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.optimize import rosen, rosen_der, rosen_hess
    >>> from scipy_linesearch_ext import check_derivatives
    >>> check_derivatives(rosen, [0.3, -1.7], jac=rosen_der, hess=rosen_hess).ok
    True
    >>> check = check_derivatives(rosen, [0.3, -1.7], jac=lambda x: rosen_der(x) * [1, -1])
    >>> print(check)  # doctest: +ELLIPSIS
    `jac` is wrong in 1 component:
      jac[1]: given 358, estimated -358 +/- ...
    Hint: the sign is reversed.
    >>> check.wrong[0].indices
    (1,)
    """
    point = _as_point(x)
    _check_callables(fun, jac, hess, hessp)
    user = _UserFunctions(fun, jac, args if isinstance(args, tuple) else (args,))
    value = user.value(point)
    if not np.isfinite(value.values).all():
        raise ValueError(f"`fun` is {value.values[0]} at `x`. Check at a point where it is finite.")

    gradient = user.gradient(point) if jac else None
    hessians = {}
    if hess is not None:
        hessians["hess"] = user.hessian(hess, point)
    if hessp is not None:
        hessians["hessp"] = user.hessian_from_products(hessp, point)

    findings = [] if gradient is None else list(_check_gradient(user, point, value, gradient))
    for name, hessian in hessians.items():
        findings += _check_hessian(name, user, point, value, gradient, hessian)
    return DerivativeCheck(
        wrong=tuple(component for verdict, component in findings if verdict is _Verdict.WRONG),
        unchecked=tuple(component for verdict, component in findings if verdict is _Verdict.UNCHECKED),
    )


# Calling the user's functions


class _Output(NamedTuple):
    """A private copy of what a function returned, and the precision it came in."""

    values: Vector
    epsilon: float


def _as_point(x: ArrayLike) -> Vector:
    point = np.atleast_1d(np.asarray(x))
    if point.ndim != 1 or point.size == 0 or point.dtype.kind not in "iuf" or not np.isfinite(point).all():
        raise ValueError(f"`x` must be a non-empty vector of finite real numbers, not {x!r}.")
    return point.astype(np.float64)


def _check_callables(fun: object, jac: object, hess: object, hessp: object) -> None:
    optional = {"jac": None if isinstance(jac, bool) else jac, "hess": hess, "hessp": hessp}
    given = {name: function for name, function in optional.items() if function is not None}
    for name, function in {"fun": fun, **given}.items():
        if not callable(function):
            raise TypeError(f"`{name}` must be callable{' or True' * (name == 'jac')}, not {function!r}.")
    if not given and jac is not True:
        raise TypeError("There is nothing to check: pass `jac`, `hess` or `hessp`.")


def _as_output(name: str, returned: object, shape: tuple[int, ...]) -> _Output:
    array = np.asarray(returned)
    if array.dtype.kind not in "iuf":
        raise ValueError(f"`{name}` must return real numbers, not {returned!r}.")
    if array.squeeze().shape != tuple(length for length in shape if length > 1):
        wanted = f"shape {shape}" if name != "fun" else "a scalar"
        raise ValueError(f"`{name}` must return {wanted}, not shape {array.shape}.")
    epsilon = float(np.finfo(array.dtype).eps) if array.dtype.kind == "f" else EPSILON
    return _Output(array.astype(np.float64).reshape(shape), max(epsilon, EPSILON))


@dataclass(frozen=True)
class _UserFunctions:
    fun: Callable[..., Any]
    jac: Callable[..., Any] | bool | None
    args: tuple[Any, ...]

    def _pair(self, x: Vector) -> tuple[object, object]:
        returned = self.fun(x.copy(), *self.args)
        if not (isinstance(returned, tuple | list) and len(returned) == 2):
            raise ValueError(f"With `jac=True`, `fun` must return (value, gradient), not {returned!r}.")
        return returned[0], returned[1]

    def value(self, x: Vector) -> _Output:
        returned = self._pair(x)[0] if self.jac is True else self.fun(x.copy(), *self.args)
        if isinstance(returned, tuple) and len(returned) == 2:
            raise ValueError("`fun` returned a pair. If that is (value, gradient), pass `jac=True`.")
        return _as_output("fun", returned, (1,))

    def gradient(self, x: Vector) -> _Output:
        returned = self.jac(x.copy(), *self.args) if callable(self.jac) else self._pair(x)[1]
        return _as_output("jac", returned, x.shape)

    def hessian(self, hess: Callable[..., Any], x: Vector) -> _Output:
        returned: Any = hess(x.copy(), *self.args)
        if isinstance(returned, LinearOperator):
            returned = np.array([np.array(returned.matvec(unit)) for unit in np.eye(returned.shape[1])]).T
        elif hasattr(returned, "toarray"):
            returned = returned.toarray()
        return _as_output("hess", returned, (x.size, x.size))

    def hessian_from_products(self, hessp: Callable[..., Any], x: Vector) -> _Output:
        columns = [_as_output("hessp", hessp(x.copy(), unit, *self.args), x.shape) for unit in np.eye(x.size)]
        return _Output(np.column_stack([column.values for column in columns]), columns[0].epsilon)


# Sampling along a line


class _Fit(NamedTuple):
    """What a polynomial through a few rungs says. Each array has an entry for each output of the function."""

    step: float
    central: bool
    derivative: Vector
    gain: float  # The error of the derivative for a unit error in the values.
    misfit: Vector
    rounding: Vector  # The least error that the values can have.
    slope: Vector  # The steepest secant to the innermost rung, in the units of the derivative.
    outer_slope: Vector
    bend: Vector  # How far the secants to the innermost rung are from the tangent.
    curvature: Vector
    end_secants: Matrix | None  # To the outermost rung on each side, in a central first derivative.


@dataclass(frozen=True)
class _Line:
    """A function along x + t * direction, to be differentiated `order` times at t = 0."""

    function: Callable[[Vector], _Output]
    x: Vector
    centre: _Output
    direction: Vector
    origin: float  # The coordinate that t is added to, or 0 if there are several.
    order: int = 1

    @classmethod
    def along_axis(
        cls, function: Callable[[Vector], _Output], x: Vector, centre: _Output, axis: int, order: int = 1
    ) -> "_Line":
        return cls(function, x, centre, np.eye(1, x.size, axis)[0], float(x[axis]), order)

    def fits(self, stretch: float = 1.0) -> Iterator[_Fit]:
        """Walk down the ladder, calling the function only when the next fit is asked for."""
        size = abs(self.origin)
        step = stretch * _FIRST_STEP * max(size, 1)
        last = _LAST_STEP_ULPS * math.ulp(size) if size else _LAST_STEP_FROM_ZERO
        steps: list[float] = []
        ahead: list[Vector] = []
        behind: list[Vector] = []
        while step >= last and math.isfinite(size + step):
            steps.append((size + step) - size)  # The step that is really taken.
            ahead.append(self._change(steps[-1]))
            behind.append(self._change(-steps[-1]))
            step /= _STEP_RATIO
            rungs = slice(-_ONE_SIDED_RUNGS, None)
            fit = self._fit_best_side(np.array(steps[rungs]), np.array(ahead[rungs]), np.array(behind[rungs]))
            if fit is not None:
                yield fit
                if not (fit.outer_slope > 0).any():
                    return  # The function no longer notices the step.

    def _change(self, step: float) -> Vector:
        with np.errstate(all="ignore"):
            try:
                values = self.function(self.x + step * self.direction).values
            except Exception:  # The call at x worked, so this point is outside the function's domain.
                return np.full_like(self.centre.values, np.nan)
            return values - self.centre.values

    def _fit_best_side(self, steps: Vector, ahead: Matrix, behind: Matrix) -> _Fit | None:
        defined = np.isfinite(self.centre.values)
        inner = slice(-_CENTRAL_RUNGS, None)
        both = np.concatenate([steps[inner], -steps[inner]]), np.vstack([ahead[inner], behind[inner]])
        stencils = [(*both, 2 * _CENTRAL_RUNGS), (steps, ahead, _ONE_SIDED_RUNGS)]
        for nodes, changes, needed in [*stencils, (-steps, behind, _ONE_SIDED_RUNGS)]:
            if nodes.size == needed and np.isfinite(changes[:, defined]).all():
                with np.errstate(all="ignore"):
                    return self._fit(nodes, changes)
        return None

    def _fit(self, nodes: Vector, changes: Matrix) -> _Fit:
        distances = np.abs(nodes)
        step, innermost = distances.max(), distances == distances.min()
        powers = np.vander(np.append(nodes / step, 0), increasing=True)
        values = np.vstack([changes, np.zeros_like(changes[0])])
        to_coefficients = np.linalg.inv(powers)
        coefficients = to_coefficients @ values
        unfitted = np.linalg.qr(powers)[0][:, -_SPARE_DEGREES:]
        central = bool(nodes.min() < 0 < nodes.max())
        secants = changes / nodes[:, None]
        to_derivative = math.factorial(self.order) / step**self.order
        return _Fit(
            step=float(step),
            central=central,
            derivative=to_derivative * coefficients[self.order],
            gain=to_derivative * np.abs(to_coefficients[self.order]).sum(),
            misfit=np.abs(unfitted.T @ values).max(axis=0),
            rounding=self.centre.epsilon / 2 * np.abs(values + self.centre.values).max(axis=0),
            slope=to_derivative * step * np.abs(secants[innermost]).max(axis=0),
            outer_slope=to_derivative * step * np.abs(secants).max(axis=0),
            bend=np.abs(secants[innermost] - coefficients[1] / step).max(axis=0),
            curvature=2 * np.abs(coefficients[2]) / step**2,
            end_secants=secants[distances == step] if central and self.order == 1 else None,
        )


# Choosing among the fits


@dataclass(frozen=True)
class _Estimate:
    value: float = math.nan
    error: float = math.inf
    surroundings: float = 0.0  # The size of the derivatives nearby, against which a zero is judged.
    curvature: float = 0.0
    smooth_step: float = 1.0  # The longest step over which the function is smooth.
    vanishes: bool = False  # Nothing is smooth, but the secants tend to zero.
    rival: "_Estimate | None" = None  # A different answer that another range of steps gives.


class _Ladder:
    """All the fits for one output of a function, from the longest step to the shortest."""

    def __init__(self, fits: list[_Fit], output: int) -> None:
        self.fits, self.output = fits, output
        self.values = np.array([fit.derivative[output] for fit in fits])
        self.slopes = np.array([fit.slope[output] for fit in fits])
        self.gains = _SAFETY * np.array([fit.gain for fit in fits])
        self.roundings = np.array([fit.rounding[output] for fit in fits])
        # Whatever spoils a short step is present in the longer ones too.
        misfits = np.maximum([fit.misfit[output] for fit in fits], self.roundings)
        self.noise = np.maximum.accumulate(misfits[::-1])[::-1]
        self.errors = self.gains * self.noise
        self.smooth = np.flatnonzero((self.errors < _RESOLUTION * self.slopes) & np.isfinite(self.slopes))

    def estimate(self) -> _Estimate:
        if not self.smooth.size:
            return self._rough_estimate()
        best = self._settle(self.smooth[0])
        long = self._at(best, smooth_from=self.smooth[0])
        shorter = self.smooth[self.smooth > best]
        gaps = np.abs(self.values[shorter] - long.value)
        conflicting = shorter[gaps > self.errors[shorter] + long.error]
        if not conflicting.size:
            return replace(long, rival=self._across_stairs(long.value))
        # Short steps disagree. They see either a narrow feature, such as a barrier, or one flat stair of a
        # coarsely rounded term. Only the feature is curved.
        short = self._at(conflicting[np.argmin(self.errors[conflicting])], smooth_from=conflicting[0])
        if self._is_curved(conflicting, abs(short.value - long.value)):
            return replace(short, rival=long)
        return replace(long, rival=short)

    def _is_curved(self, rungs: Iterable[int], slope: float) -> bool:
        return any(self.fits[k].bend[self.output] > max(self.errors[k], _LEAST_BEND * slope) for k in rungs)

    def _across_stairs(self, value: float) -> _Estimate | None:
        """The trend over the longest step, if `value` may be the slope of one stair of a rounded term."""
        longest = self.fits[0]
        if self.smooth[0] == 0 or longest.end_secants is None:
            return None
        ahead, behind = longest.end_secants[:, self.output]
        trend, spread = (ahead + behind) / 2, abs(ahead - behind)
        # Stairs pull both secants away from the local slope alike; a kink or a wall pulls only one.
        if spread < abs(trend - value) and not self._is_curved(self.smooth, abs(trend - value)):
            return _Estimate(trend, spread + _SAFETY * self.noise[0] / longest.step)
        return None

    def _settle(self, best: int) -> int:
        """Shorten the step for as long as that sharpens the same answer."""
        for k in range(best + 1, len(self.fits)):
            consistent = abs(self.values[k] - self.values[best]) <= self.errors[k] + self.errors[best]
            if not consistent or self.errors[k] > _ERROR_REBOUND * self.errors[best] or not self.slopes[k]:
                break
            if self.errors[k] < self.errors[best]:
                best = k
        return best

    def _at(self, k: int, smooth_from: int) -> _Estimate:
        as_sharp = self.errors[smooth_from : k + 1] <= _ERROR_REBOUND * self.errors[k]
        return _Estimate(
            value=self.values[k],
            error=self.errors[k],
            surroundings=self.slopes[smooth_from : k + 1][as_sharp].max(),
            curvature=self.fits[k].curvature[self.output],
            smooth_step=self.fits[smooth_from].step,
        )

    def _rough_estimate(self) -> _Estimate:
        """The best there is when no range of steps looks smooth: at a kink, on a flat, or in noise."""
        outer_slopes = np.array([fit.outer_slope[self.output] for fit in self.fits])
        if not outer_slopes.any():
            return _Estimate(0.0, self.errors[0], vanishes=True)
        # A stair of a rounded function shows its full height only to longer steps.
        longer = np.maximum(np.arange(len(self.fits)) - _ONE_SIDED_RUNGS, 0)
        errors = self.gains * self.noise[longer]
        errors[~(outer_slopes > 0) | np.isnan(errors)] = math.inf
        best = np.argmin(errors)
        least_slope = np.min(outer_slopes + self.gains * self.roundings)
        vanishes = bool(least_slope < _NEGLIGIBLE * outer_slopes[0])
        return _Estimate(self.values[best], errors[best], vanishes=vanishes)


def _estimate(fits: list[_Fit], output: int) -> _Estimate:
    with np.errstate(all="ignore"):
        return _Ladder(fits, output).estimate() if fits else _Estimate()


# Judging


class _Verdict(Enum):
    RIGHT = auto()
    WRONG = auto()
    UNCHECKED = auto()


def _agrees(given: float, estimate: _Estimate, epsilon: float, size: float) -> bool:
    """`size` is that of the terms which cancel in a derivative of about zero, and leave their rounding."""
    slack = _AGREEMENT * abs(estimate.value) + _ROUNDINGS * epsilon * (abs(estimate.value) + size)
    return abs(given - estimate.value) <= estimate.error + slack


def _is_sharp(estimate: _Estimate) -> bool:
    return estimate.error < _RESOLUTION * abs(estimate.value)


def _judge(given: float, estimate: _Estimate, epsilon: float, size: float) -> _Verdict:
    if given == 0 and estimate.vanishes:
        return _Verdict.RIGHT
    if not (math.isfinite(estimate.value) and math.isfinite(estimate.error)):
        return _Verdict.UNCHECKED
    if _agrees(given, estimate, epsilon, size):
        decisive = _is_sharp(estimate) or estimate.error < _NEGLIGIBLE * estimate.surroundings
        return _Verdict.RIGHT if decisive else _Verdict.UNCHECKED
    if estimate.rival is not None and _agrees(given, estimate.rival, epsilon, size):
        return _Verdict.UNCHECKED
    return _Verdict.WRONG


def _confirms(fit: _Fit, given: Vector) -> Any:
    """Which outputs one fit matches so closely that it cannot be chance."""
    with np.errstate(all="ignore"):
        error = _SAFETY * fit.gain * np.maximum(fit.misfit, fit.rounding)
        matched = np.abs(fit.derivative - given) + error < _AGREEMENT * np.abs(given)
    independent = (given == 0) & (fit.outer_slope == 0) & (fit.outer_slope > 0).any()
    return fit.central & (matched | independent)


def _doubts(line: _Line, given: _Output) -> dict[int, _Estimate]:
    """Estimates for those outputs whose given derivative is not plainly right."""
    fits, confirmed = [], np.zeros(given.values.size, dtype=bool)
    for fit in line.fits():
        fits.append(fit)
        if len(fits) <= _QUICK_FITS:
            confirmed |= _confirms(fit, given.values)
            if confirmed.all():
                break
    doubts = {output: _estimate(fits, output) for output in np.flatnonzero(~confirmed).tolist()}
    constant = not any(fit.outer_slope.any() for fit in fits)
    undecided = [
        output
        for output, estimate in doubts.items()
        if _judge(given.values[output], estimate, given.epsilon, 0) is _Verdict.UNCHECKED
        or (constant and given.values[output] == 0)
    ]
    long_fits = list(line.fits(_LONG_STEP_FACTOR)) if undecided else []
    for output in undecided:
        ordinary, long = doubts[output], _estimate(long_fits, output)
        if ordinary.rival is None and (constant or _is_sharp(long)):
            # Long steps can pass over a feature that rounding hides, so alone they convict nothing.
            doubts[output] = replace(long, surroundings=0.0, rival=ordinary)
    return doubts


def _component(name: str, indices: tuple[int, ...], given: float, estimate: _Estimate) -> Component:
    return Component(name, indices, float(given), float(estimate.value), float(estimate.error))


def _cancelling_size(estimate: _Estimate, coordinate: float) -> float:
    """Rounding x moves a derivative by this much, times the precision."""
    return estimate.curvature * (abs(coordinate) or 1)


def _check_gradient(
    user: _UserFunctions, x: Vector, value: _Output, gradient: _Output
) -> Iterator[tuple[_Verdict, Component]]:
    for i, given in enumerate(gradient.values):
        line = _Line.along_axis(user.value, x, value, i)
        for estimate in _doubts(line, _Output(np.array([given]), gradient.epsilon)).values():
            verdict = _judge(given, estimate, gradient.epsilon, _cancelling_size(estimate, x[i]))
            yield verdict, _component("jac", (i,), given, estimate)


def _check_hessian(
    name: str, user: _UserFunctions, x: Vector, value: _Output, gradient: _Output | None, hessian: _Output
) -> Iterator[tuple[_Verdict, Component]]:
    given = hessian.values
    if gradient is None:
        estimates = _second_differences(user, x, value)
    else:
        estimates = {}
        for j in range(x.size):
            doubts = _doubts(
                _Line.along_axis(user.gradient, x, gradient, j), _Output(given[:, j], hessian.epsilon)
            )
            estimates.update({(i, j): estimate for i, estimate in doubts.items()})

    root_diagonal = np.sqrt(np.abs(np.diag(given)))
    for i in range(x.size):
        if (diagonal := estimates.get((i, i))) is not None:
            root_diagonal[i] = math.sqrt(abs(diagonal.value)) if _is_sharp(diagonal) else 0
    verdicts = {}
    for (i, j), estimate in estimates.items():
        # However the variables are scaled, an entry is small or large compared with this.
        natural = root_diagonal[i] * root_diagonal[j]
        size = natural + (0 if gradient is None else _cancelling_size(estimate, x[j]))
        in_context = replace(estimate, surroundings=max(estimate.surroundings, natural))
        verdicts[i, j] = _judge(given[i, j], in_context, hessian.epsilon, size)
    for (i, j), verdict in sorted(verdicts.items()):
        mirror_is_right = verdicts.get((j, i), _Verdict.RIGHT) is _Verdict.RIGHT
        symmetric = math.isclose(given[i, j], given[j, i], rel_tol=_AGREEMENT)
        if not (verdict is _Verdict.UNCHECKED and mirror_is_right and symmetric):
            yield verdict, _component(name, (i, j), given[i, j], estimates[i, j])


def _second_differences(user: _UserFunctions, x: Vector, value: _Output) -> dict[tuple[int, int], _Estimate]:
    """Every entry of the Hessian from values alone, by second derivatives along axes and diagonals."""
    axis = partial(_Line.along_axis, user.value, x, value, order=2)
    estimates = {(i, i): _estimate(list(axis(i).fits()), 0) for i in range(x.size)}
    for i, j in combinations(range(x.size), 2):
        first, second = estimates[i, i], estimates[j, j]
        direction = np.zeros(x.size)
        direction[[i, j]] = first.smooth_step, second.smooth_step
        both = _estimate(list(_Line(user.value, x, value, direction, origin=0.0, order=2).fits()), 0)
        with np.errstate(all="ignore"):
            ratio, area = direction[i] / direction[j], direction[i] * direction[j]
            estimates[i, j] = estimates[j, i] = _Estimate(
                value=(both.value / area - ratio * first.value - second.value / ratio) / 2,
                error=(both.error / area + ratio * first.error + second.error / ratio) / 2,
                surroundings=both.surroundings / area,
                vanishes=first.vanishes and second.vanishes and both.vanishes,
            )
    return estimates


# Reporting


def _count(number: int) -> str:
    return f"{number} component{'s' * (number != 1)}"


def _listing(components: list[Component]) -> list[str]:
    lines = [f"  {component}" for component in components[:_MOST_LISTED]]
    unlisted = len(components) - _MOST_LISTED
    return [*lines, f"  and {unlisted} more"] if unlisted > 0 else lines


def _hints(wrong: list[Component]) -> list[str]:
    """The likely cause, if one pattern explains all the wrong components of a derivative."""
    given, estimated, errors = np.array([(entry.given, entry.estimated, entry.error) for entry in wrong]).T
    if not np.isfinite(given).all():
        return ["Hint: look for a division by zero or an overflow."]
    if not given.any():
        return ["Hint: these are all zero. Is a term missing, or an integer array truncating them?"]
    tolerances = errors + _AGREEMENT * np.abs(estimated)

    def explained_by(guess: Vector) -> bool:
        return bool(np.all(np.abs(guess - estimated) <= tolerances))

    with np.errstate(all="ignore"):
        sharpest = np.argmax(np.abs(estimated) / tolerances)
        factor = given[sharpest] / estimated[sharpest]
        if explained_by(-given):
            return ["Hint: the sign is reversed."]
        # Any one number is some multiple of another, so alone it must show a familiar factor.
        familiar = explained_by(given / 2) or explained_by(given * 2)
        if familiar or (len(wrong) > 1 and math.isfinite(factor) and explained_by(given / factor)):
            return [f"Hint: these are {factor:.4g} times the estimate. Is a constant factor off?"]
    if explained_by(np.sort(given)[np.argsort(np.argsort(estimated))]):
        return ["Hint: the values are right but in the wrong places."]
    return []
