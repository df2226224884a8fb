"""Many small fits: beside a loop of SciPy's `curve_fit`, for more curves, and in two processes."""

from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

from ..benchmarks.workloads.many_curves import BATCHES, Batch
from .effort import Effort

_COUNTS, _LOOPED, _BACKGROUND = (10**4, 10**5, 10**6), 400, 0.8
# The batch that is fitted in growing numbers.
_GROWN = "relaxation"


def many_curves(effort: Effort) -> dict[str, Any]:
    """Times are in seconds for one curve."""
    counts = sorted({int(min(count, effort.largest)) for count in _COUNTS})
    return {
        "curves": counts[0],
        "background": _BACKGROUND,
        "rows": [{"batch": name, **_race(batch, counts[0], effort)} for name, batch in BATCHES.items()],
        "scaling": [{"batch": _GROWN, **_grown(BATCHES[_GROWN], count, effort)} for count in counts],
    }


def _race(batch: Batch, count: int, effort: Effort) -> dict[str, Any]:
    curves, mixed = batch.draw(count), batch.draw(count, _BACKGROUND)
    some = curves[: _LOOPED // effort.stride]
    ours, scipy, with_background = _fastest(
        effort, partial(batch.fit, curves), partial(batch.loop, some), partial(batch.fit, mixed)
    )
    return {
        "ours": ours / count,
        "scipy": scipy / len(some),
        "speed_up": scipy / len(some) / (ours / count),
        "with_background": with_background / count,
        "model_share": batch.model_share(curves),
        "compared": len(some),
        "lost": batch.lost(some),
    }


def _grown(batch: Batch, count: int, effort: Effort) -> dict[str, Any]:
    curves = batch.draw(count)
    one, two = _fastest(effort, *(partial(batch.fit, curves, workers=processes) for processes in (1, 2)))
    return {"curves": count, "one_process": one / count, "two_processes": two / count, "gain": one / two}


def _fastest(effort: Effort, *runs: Callable[[], object]) -> list[float]:
    """The runs take turns, so that a slow spell of the machine hits them alike."""
    times: list[list[float]] = [[] for _ in runs]
    for _ in range(effort.repeats):
        for run, own in zip(runs, times, strict=True):
            started = perf_counter()
            run()
            own.append(perf_counter() - started)
    return [min(own) for own in times]
