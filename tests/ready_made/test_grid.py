"""Every direction works with every search."""

import pytest
from directions import catalogue as directions
from numpy.testing import assert_allclose
from searches import catalogue as searches

from scipy_linesearch_ext.searches import FixedStep

# A fixed step must be below 2 / L to suit the directions that have no length of their own.
SEARCHES = searches.ALL | {"fixed": FixedStep(step=0.25)}
PROBLEM = directions.convex(3)


@pytest.mark.sweep
@directions.each(directions.ALL)
@pytest.mark.parametrize("search", SEARCHES.values(), ids=SEARCHES)
def test_every_pair_converges(direction, search):
    result = directions.solve(direction, PROBLEM, search, gtol=1e-6, maxiter=1000)
    assert result.reason == "gtol", result.message
    assert_allclose(result.x, PROBLEM.solution, atol=1e-6)
