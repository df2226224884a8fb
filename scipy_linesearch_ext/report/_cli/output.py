"""Write a comparison to files."""

import csv
import json
import math
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..._support.validation import check_choice, suggestion
from ...problems import Problem
from .._comparison import Comparison
from .._plots import canvas
from .._plots.convergence import plot_convergence
from .._plots.grid import plot_grid
from .._plots.paths import plot_paths
from .._plots.profiles import plot_data_profile, plot_performance_profile

PLOTS: dict[str, Callable[..., Any]] = {
    "convergence": plot_convergence,
    "paths": plot_paths,
    "performance": plot_performance_profile,
    "data": plot_data_profile,
    "grid": plot_grid,
}
_PICTURES = (".png", ".svg", ".pdf")
_SUFFIXES = (".csv", ".json", *_PICTURES)
# Sharp on a dense screen.
_DOTS_PER_INCH = 150


class Output:
    """The files that were asked for. They are checked at once, so that no long run is made in vain."""

    def __init__(
        self,
        paths: Sequence[Path],
        plot: str | None,
        problems: Sequence[Problem],
        starts: int,
        grid: tuple[int, int] | None,
    ) -> None:
        """`grid` has the numbers of directions and of searches, if there are no other methods."""
        if plot is not None:
            check_choice("--plot", plot, PLOTS)
        for path in paths:
            _check_path(path)
        one_case = len(problems) * starts == 1
        if any(path.suffix.lower() in _PICTURES for path in paths):
            canvas.require_matplotlib()
        elif plot is not None:
            raise ValueError("--plot needs a picture to go to: add --output plot.png.")
        if plot == "convergence" and not one_case:
            raise ValueError("--plot convergence needs one problem and one scale. Try --plot performance.")
        if plot == "paths" and [problem.n for problem in problems] != [2]:
            raise ValueError("--plot paths needs one problem of two variables, such as rosenbrock.")
        if plot == "grid" and grid is None:
            raise ValueError("--plot grid needs --directions or --searches, and no --methods.")
        if plot is None and grid is not None and min(grid) > 1:
            plot = "grid"
        self._paths = paths
        self._plot = PLOTS[plot or ("convergence" if one_case else "performance")]

    def deliver(self, comparison: Comparison, text: str) -> None:
        """Print `text` and write the files, even if the reader of the text has gone."""
        try:
            print(text)
        finally:
            for path in self._paths:
                self._write(comparison, path)

    def _write(self, comparison: Comparison, path: Path) -> None:
        suffix = path.suffix.lower()
        if suffix in _PICTURES:
            self._plot(comparison, ax=canvas.file_axes()).figure.savefig(path, dpi=_DOTS_PER_INCH)
            return
        records = comparison.records()
        with path.open("w", newline="", encoding="utf-8") as file:
            if suffix == ".json":
                lines = (
                    json.dumps({name: _finite(value) for name, value in record.items()}, allow_nan=False)
                    for record in records
                )
                file.write("[\n" + ",\n".join(lines) + "\n]\n")
            else:
                writer = csv.DictWriter(file, list(records[0]))
                writer.writeheader()
                writer.writerows(records)


def _check_path(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise ValueError(
            f"--output cannot write {path}.{suggestion(path.suffix, _SUFFIXES)} "
            f"The name must end in one of {', '.join(_SUFFIXES)}."
        )
    if not path.parent.is_dir():
        raise ValueError(f"--output cannot write {path}: there is no folder {path.parent}. Create it first.")
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        cause = "it is a folder" if path.is_dir() else "permission is denied"
        raise ValueError(f"--output cannot write {path}: {cause}. Choose another place.")


def _finite(value: object) -> object:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
