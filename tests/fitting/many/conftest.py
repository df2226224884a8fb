import pytest

from scipy_linesearch_ext._fitting.many import block


@pytest.fixture
def alone(monkeypatch):
    """The rows that have gone to the full solver, within their blocks."""
    rows, fit_alone = [], block.fit_alone

    def recorded(*arguments):
        rows.append(arguments[-1])
        fit_alone(*arguments)

    monkeypatch.setattr(block, "fit_alone", recorded)
    return rows
