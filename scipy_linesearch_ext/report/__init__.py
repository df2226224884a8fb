"""Compare methods side by side, and draw what they did.

The plots need Matplotlib, which the extra ``plot`` installs. It is imported on first use.

Examples
--------
>>> from scipy_linesearch_ext import report
>>> comparison = report.compare("beale", methods=["bfgs_wolfe", "BFGS"])
>>> [(run.method, run.minimum) for run in comparison]
[('bfgs_wolfe', 'global'), ('BFGS', 'global')]
"""

from ._compare import compare
from ._comparison import Comparison
from ._outcome import Outcome
from ._plots.basins import plot_basins
from ._plots.convergence import plot_convergence
from ._plots.grid import plot_grid
from ._plots.line_search import plot_line_search
from ._plots.paths import plot_paths
from ._plots.profiles import plot_data_profile, plot_performance_profile
from ._summary import Summary

__all__ = [
    "Comparison",
    "Outcome",
    "Summary",
    "compare",
    "plot_basins",
    "plot_convergence",
    "plot_data_profile",
    "plot_grid",
    "plot_line_search",
    "plot_paths",
    "plot_performance_profile",
]
