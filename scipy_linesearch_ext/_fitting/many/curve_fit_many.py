"""`curve_fit_many`: the arguments in, the blocks out to the workers, and the record back."""

import contextlib
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeWarning

from ..._parallel.raised import WorkerDied
from ..._parallel.workers import Workers
from ..._support.progress import with_progress
from ..._support.validation import check_count, check_flag, check_number
from ..._support.warn import warn
from ..arguments import read_jac
from ..data import check_nan_policy, float_array, read_data
from ..model import check_model
from .block import fit_block
from .broadcasting import with_layouts
from .inputs import Inputs, read_inputs
from .result import CurveFitManyResult, Outcomes
from .settings import Settings

# A block has at most this many curves, among which Python's own work for a step is then negligible, and at
# most this many numbers, which is 8 MB.
_MOST_CURVES, _MOST_NUMBERS = 10_000, 2**20
# A model that is called curve by curve gains nothing from a larger block, and may be slow. Small blocks keep
# the workers equally busy, and lose little to an interrupt.
_MOST_CURVES_ONE_BY_ONE = 256


def curve_fit_many(
    f: Callable[..., Any],
    xdata: Any,
    ydata: ArrayLike,
    p0: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    absolute_sigma: bool = False,
    *,
    bounds: Any = (-np.inf, np.inf),
    jac: Callable[..., Any] | str | None = None,
    nan_policy: str | None = None,
    significance: float = 0.01,
    workers: Any = None,
    block_size: int | None = None,
    progress: bool = False,
) -> CurveFitManyResult:
    """Fit the model ``f(xdata, *parameters)`` to each of many curves, many times as fast as a loop would.

    A curve that cannot be fitted fails by itself, with a reason. No other is lost.

    Parameters
    ----------
    f : callable
        The model that `curve_fit` takes. It gets each parameter as a column of shape (k, 1), so that NumPy
        evaluates k curves in one call. If that does not give what single calls give, it gets those instead.
    xdata : array_like or object
        The model's first argument, for all curves. Or one for each: an array that starts with the leading
        shape of `ydata`, or a tuple of predictors that each have the shape of `ydata`.
    ydata : array_like, shape (..., m)
        The measurements, with the points of each curve along the last axis. It may be memory-mapped.
    p0 : array_like, shape (n,) or (..., n), optional
        The start of all curves, or of each. The default is that of `curve_fit`.
    sigma : array_like, optional
        For all curves: a scalar, standard deviations of shape (m,), or a covariance of shape (m, m). For
        each: the same after the leading shape, with shape (..., 1) for the scalars.
    absolute_sigma, bounds, jac : optional
        As in `curve_fit`, and the same for all curves.
    nan_policy : {"raise", "omit"}, optional
        Whether a NaN in `xdata` or `ydata` is an error, or its point is left out. By default its curve fails.
    significance : float, optional
        A curve fails with "no_signal" if it does not determine the parameters, and differs from a constant
        with noise at no better than this level, or its square if the minimum is in doubt too. With 1,
        every curve ends as it would in `curve_fit`, which is slow for noise.
    workers : int, map-like or executor, optional
        Where the blocks are fitted: a number of processes (-1 for all processors), a function such as
        ``pool.map``, or an object with a ``map`` method, such as a Dask client. By default, here.
    block_size : int, optional
        The most curves that are fitted together. By default, as many as have a few megabytes of data.
    progress : bool, optional
        Whether to show a progress bar on standard error.

    Returns
    -------
    CurveFitManyResult
        ``params``, ``standard_errors``, ``covariance``, ``cost``, ``success`` and ``reason``, as arrays
        that start with the leading shape of `ydata`.

    Raises
    ------
    Exception
        What the model raised, if it did so for every curve: the fault is then hardly in the data.

    Warns
    -----
    scipy.optimize.OptimizeWarning
        Once, if `f` or `jac` has to be called curve by curve. And after an interrupt, which ends the call
        with the fits that are finished.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy_linesearch_ext import curve_fit_many
    >>> def decay(t, height, rate):
    ...     return height * np.exp(-rate * t)
    >>> curves = [[8.1, 3.9, 2.1, 0.9, 0.5], [5.0, 4.1, 3.3, 2.8, 2.2], [0, 0, 0, 0, 0]]
    >>> fits = curve_fit_many(decay, [0, 1, 2, 3, 4], curves, p0=[5, 1])
    >>> fits.reason.tolist()
    ['converged', 'converged', 'no_signal']
    >>> fits.params[fits.success].round(1)
    array([[8.1, 0.7],
           [5. , 0.2]])
    """
    check_model(f)
    check_nan_policy(nan_policy)
    check_flag("progress", progress)
    block_size = None if block_size is None else check_count("block_size", block_size)
    with Workers(workers) as pool:
        with np.errstate(all="ignore"):
            inputs, box = read_inputs(f, xdata, ydata, p0, sigma, bounds)
            settings = Settings(
                f=f,
                jac="2-point" if jac is None else read_jac(jac, None),
                box=box,
                absolute_sigma=bool(absolute_sigma),
                nan_policy=nan_policy,
                significance=check_number("significance", significance, above=0, at_most=1),
            )
            _check_data(inputs, nan_policy)
            settings, complaint = with_layouts(settings, inputs)
        if complaint:
            warn(complaint, OptimizeWarning)
        size = block_size or _block_size(settings, inputs, pool.capacity)
        outcomes = _fit_blocks(settings, inputs, size, pool, progress=progress, has_warned=bool(complaint))
    if unfinished := np.count_nonzero(outcomes.has("interrupted")):
        warn(
            f"Interrupted: {unfinished} of {inputs.count} curves are not "
            "fitted. Their `reason` is 'interrupted'.",
            OptimizeWarning,
        )
    result = outcomes.result(inputs.shape)
    if result.error and outcomes.have_all_raised() and not unfinished:
        result.error.add_note("No curve of `curve_fit_many` could be fitted; this is one of the exceptions.")
        raise result.error
    return result


def _check_data(inputs: Inputs, nan_policy: str | None) -> None:
    """Raise for a fault in what all curves share, and for any NaN if `nan_policy` asks for that."""
    x, sigma = (None if given.per_curve else given.value for given in (inputs.x, inputs.sigma))
    points = np.zeros(inputs.y.shape[-1])
    read_data(points if x is None else x, points, sigma, None, nan_policy)
    if nan_policy != "raise":
        return
    for block in inputs.blocks(max(1, _MOST_NUMBERS // points.size)):
        for name, array in (("ydata", block.y), ("xdata", block.x.value if block.x.per_curve else 0.0)):
            if np.isnan(float_array(array, name)).any():
                raise ValueError(
                    f"The input contains nan values, in `{name}`. Pass nan_policy='omit' to leave them out, "
                    "or None to let only their curves fail."
                )


def _block_size(settings: Settings, inputs: Inputs, capacity: int) -> int:
    """The size of equal blocks, of which each of `capacity` workers gets as many."""
    m, n = inputs.y.shape[-1], inputs.p0.value.shape[-1]
    own = [given.value for given in (inputs.x, inputs.sigma) if given.per_curve]
    numbers = m + n * n + sum(math.prod(array.shape[len(inputs.shape) :]) for array in own)
    if inputs.is_correlated and settings.nan_policy == "omit":  # each curve may need a matrix of its own
        numbers += m * m
    most = min(_MOST_CURVES if settings.layout else _MOST_CURVES_ONE_BY_ONE, max(1, _MOST_NUMBERS // numbers))
    rounds = math.ceil(inputs.count / (most * capacity))
    return math.ceil(inputs.count / (rounds * capacity)) if rounds else 1


def _fit_blocks(
    settings: Settings, inputs: Inputs, size: int, pool: Workers, *, progress: bool, has_warned: bool
) -> Outcomes:
    outcomes, count = Outcomes(inputs.count, inputs.p0.value.shape[-1]), math.ceil(inputs.count / size)
    results = pool.as_completed(partial(fit_block, settings), inputs.blocks(size))
    with contextlib.suppress(KeyboardInterrupt), contextlib.closing(results):
        shown = (
            with_progress(results, count, "curve_fit_many", "block", at_once=True) if progress else results
        )
        for number, fitted in shown:
            rows = slice(number * size, (number + 1) * size)
            if isinstance(fitted, WorkerDied):
                outcomes.end(rows, "worker_died", fitted)
                continue
            if isinstance(fitted, Exception):
                raise fitted
            outcomes.adopt(rows, fitted.outcomes)
            if fitted.complaint and not has_warned:
                warn(fitted.complaint, OptimizeWarning)
                has_warned = True
            if fitted.was_interrupted:
                break
    return outcomes
