from dataclasses import replace

import numpy as np
import pytest

from scipy_linesearch_ext import report


@pytest.fixture
def ax():
    return pytest.importorskip("matplotlib.figure").Figure().add_subplot()


@pytest.fixture
def staged():
    """Build an outcome with chosen figures, so that expected values can be worked out on paper."""
    (real,) = report.compare("sphere", methods="BFGS")

    def build(method, problem="p", lows=((1, 1.0),), **fields):
        course = real._course._replace(lows=np.array(lows, dtype=float).reshape(-1, 2))
        fields = {"njev": 0, "nhev": 0, "minimum": "global", "converged": True, **fields}
        return replace(real, method=method, problem=problem, _course=course, **fields)

    return build
