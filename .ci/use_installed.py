"""Use an installed copy of the package, as a new user would."""

import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
from scipy.optimize import minimize, rosen

import scipy_linesearch_ext
from scipy_linesearch_ext import bfgs_wolfe

package = Path(scipy_linesearch_ext.__file__).parent
assert package.is_relative_to(sys.prefix), f"{package} is not the installed copy"
assert (package / "py.typed").exists(), "py.typed was not installed"
assert scipy_linesearch_ext.__version__ == version("scipy_linesearch_ext")

result = minimize(rosen, [-1.2, 1], method=bfgs_wolfe)
assert result.success, result
# Four digits, which differenced gradients reach.
np.testing.assert_allclose(result.x, [1, 1], atol=1e-4)
