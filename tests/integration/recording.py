"""A method that keeps its results, to prove that a client really ran it."""

from dataclasses import dataclass, field, fields

from scipy_linesearch_ext import Method


@dataclass(frozen=True)
class Recording(Method):
    results: list = field(default_factory=list, kw_only=True, compare=False)

    def __call__(self, *args, **kwargs):
        self.results.append(super().__call__(*args, **kwargs))
        return self.results[-1]


def recording(method):
    return Recording(**{setting.name: getattr(method, setting.name) for setting in fields(method)})
