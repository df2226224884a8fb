"""Show progress on standard error once work has taken long enough to wonder about."""

import sys
from collections.abc import Iterable, Iterator
from time import monotonic
from typing import TypeVar

_Item = TypeVar("_Item")

# Work that ends within this many seconds is over before a bar could be read.
_QUIET_SECONDS = 2.0
# Often enough to look alive, without flooding a log with redrawn bars.
_SECONDS_BETWEEN_BARS = 1.0
# Plain lines pile up in a log, so they come this seldom.
_SECONDS_BETWEEN_LINES = 10.0


def with_progress(
    items: Iterable[_Item], total: int, name: str, unit: str, *, at_once: bool = False
) -> Iterable[_Item]:
    """The same items, with a bar if tqdm is installed and plain lines if not."""
    delay = 0.0 if at_once else _QUIET_SECONDS
    if sys.stderr is None:  # a program without a console
        return items
    try:
        from tqdm import tqdm
    except ImportError:
        return _with_lines(items, total, name, unit, delay)
    bar: Iterable[_Item] = tqdm(
        items,
        desc=name,
        total=total,
        unit=unit,
        delay=delay,
        leave=False,
        mininterval=_SECONDS_BETWEEN_BARS,
        file=sys.stderr,
    )
    return bar


def _with_lines(items: Iterable[_Item], total: int, name: str, unit: str, due: float) -> Iterator[_Item]:
    started = monotonic()
    for done, item in enumerate(items, start=1):
        elapsed = monotonic() - started
        if elapsed >= due and done < total:
            print(f"{name}: {done} of {total} {unit}s in {elapsed:.0f} s", file=sys.stderr, flush=True)
            due = elapsed + _SECONDS_BETWEEN_LINES
        yield item
