"""Find the steps that a search would accept, by asking it. So any search can be drawn, a user's too."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...searches import Line, LineSearch

# An edge is then placed to a millionth of the spacing of the samples.
_BISECTIONS = 20


class _MovedOn(Exception):
    """The search asked for another step, so it did not accept the first."""


@dataclass(frozen=True)
class Acceptance:
    """A search on a line, whose values are cached in `sampled`."""

    search: LineSearch
    sampled: Line
    settings: Mapping[str, Any]

    def intervals(self, steps: Sequence[float]) -> list[tuple[float, float]]:
        """The ranges of acceptable steps among the ascending, positive `steps`."""
        edges, inside = [], False
        for before, step in zip([steps[0], *steps], steps, strict=False):
            if self.accepts(step) != inside:
                inside = not inside
                edges.append(self._edge(step, before) if inside else self._edge(before, step))
        if inside:
            edges.append(steps[-1])
        return list(zip(edges[::2], edges[1::2], strict=True))

    def _edge(self, accepted: float, rejected: float) -> float:
        for _ in range(_BISECTIONS):
            middle = 0.5 * (accepted + rejected)
            accepted, rejected = (middle, rejected) if self.accepts(middle) else (accepted, middle)
        return accepted

    def accepts(self, step: float) -> bool:
        """Whether the search stops at once if it tries `step` first."""

        def only_there(function: Callable[[float], float]) -> Callable[[float], float]:
            def guarded(asked: float) -> float:
                if asked != step:
                    raise _MovedOn
                return function(asked)

            return guarded

        sampled = self.sampled
        settings = {**self.settings, "value0": sampled.value0, "slope0": sampled.slope0, "first_step": step}
        try:
            result = self.search.search(
                Line(only_there(sampled.value), only_there(sampled.slope), **settings)
            )
        except _MovedOn:
            return False
        return result.success and result.step == step
