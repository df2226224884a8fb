"""Run scikit-learn's and statsmodels' own tests with our methods in SciPy's place.

    python .ci/client_tests.py                 all the files below
    python .ci/client_tests.py huber test_nca  those whose names hold one of these words

It fails if a test fails that client_failures.txt does not list, or if no run was taken over.
"""

import os
import subprocess
import sys
from collections import Counter
from importlib.util import find_spec
from pathlib import Path

import pytest

from scipy_linesearch_ext.adapters import replace_scipy

HERE = Path(__file__).resolve().parent
TESTS = {
    "sklearn": [
        "linear_model/tests/test_logistic.py",
        "linear_model/tests/test_huber.py",
        "linear_model/_glm",
        "gaussian_process/tests/test_gpr.py",
        "gaussian_process/tests/test_gpc.py",
        "neighbors/tests/test_nca.py",
        "neural_network/tests/test_mlp.py",
    ],
    "statsmodels": [
        "discrete/tests/test_discrete.py",
        "discrete/tests/test_count_model.py",
        "regression/tests/test_lme.py",
        "miscmodels",
        "othermod",
        "base/tests/test_optimize.py",
        "tsa/arima",
        "tsa/statespace/tests/test_structural.py",
        "tsa/statespace/tests/test_mlemodel.py",
    ],
}


class Replacement:
    """A pytest plugin that marks the expected failures, and tells how the replaced runs ended."""

    def __init__(self, runs):
        self.runs, self.seen, self.reaching = runs, 0, 0

    def pytest_collection_modifyitems(self, items):
        expected = expected_failures()
        for item in items:
            name = f"{item.path.name}::{item.nodeid.partition('::')[2]}"
            if name in expected:
                # Not strict: which side of a tolerance a path ends on can depend on the processor.
                item.add_marker(pytest.mark.xfail(reason=expected[name], strict=False))

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self, call):
        report = yield
        if report.failed:
            lines = [
                f"{run.replaced}: {run.reason}, nit={run.nit}, handed_back={run.handed_back}. {run.message}"
                for run in self.runs[self.seen :]
            ]
            report.sections.append(("Runs taken over", "\n".join(lines)))
        if call.when == "teardown":
            self.reaching += len(self.runs) > self.seen
            self.seen = len(self.runs)
        return report

    def pytest_terminal_summary(self, terminalreporter):
        reasons = Counter(run.reason for run in self.runs).most_common()
        terminalreporter.write_line(
            f"{self.reaching} tests made {len(self.runs)} runs of our methods: "
            + ", ".join(f"{count} {reason}" for reason, count in reasons)
            + f". {sum(run.handed_back for run in self.runs)} were handed back to SciPy."
        )


def expected_failures():
    """Test -> the comment above it, which says why it fails."""
    expected, reason = {}, ""
    for line in (HERE / "client_failures.txt").read_text().splitlines():
        if line.startswith("#"):
            reason = line.lstrip("# ")
        elif line:
            expected[line] = reason
    return expected


def run_package(package, files):
    """Run in this process. The two packages define the same options of pytest, so they cannot share one."""
    root = Path(find_spec(package).origin).parent
    arguments = ["-q", "-rfE", "--tb=short", "--disable-warnings", "-p", "no:cacheprovider"]
    # Neither this project's settings nor those of a folder above the package may apply.
    arguments += ["-c", os.devnull, f"--rootdir={root}", f"--confcutdir={root}"]
    with replace_scipy() as runs:
        status = pytest.main([*arguments, *(str(root / file) for file in files)], [Replacement(runs)])
    return status or (0 if runs else "No run was taken over.")


def main(words):
    chosen = {
        package: matches
        for package, files in TESTS.items()
        if (matches := [file for file in files if not words or any(word in file for word in words)])
    }
    if not chosen:
        sys.exit(f"No file's name holds any of {words}.")
    if len(chosen) == 1:
        sys.exit(run_package(*chosen.popitem()))
    # Not multiprocessing: its child would wait five minutes for joblib's idle workers before it exits.
    statuses = [subprocess.call([sys.executable, __file__, *files]) for files in chosen.values()]
    sys.exit(int(any(statuses)))


if __name__ == "__main__":
    main(sys.argv[1:])
