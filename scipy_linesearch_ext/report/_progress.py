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


def with_progress(items: Iterable[_Item], total: int) -> Iterable[_Item]:
    """The same items, with a bar if tqdm is installed and plain lines if not."""
    if sys.stderr is None:  # a program without a console
        return items
    try:
        from tqdm import tqdm
    except ImportError:
        return _with_lines(items, total)
    bar: Iterable[_Item] = tqdm(
        items,
        desc="compare",
        total=total,
        unit="run",
        delay=_QUIET_SECONDS,
        leave=False,
        mininterval=_SECONDS_BETWEEN_BARS,
        file=sys.stderr,
    )
    return bar


def _with_lines(items: Iterable[_Item], total: int) -> Iterator[_Item]:
    started, due = monotonic(), _QUIET_SECONDS
    for done, item in enumerate(items, start=1):
        elapsed = monotonic() - started
        if elapsed >= due and done < total:
            print(f"compare: {done} of {total} runs in {elapsed:.0f} s", file=sys.stderr, flush=True)
            due = elapsed + _SECONDS_BETWEEN_LINES
        yield item
