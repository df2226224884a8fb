"""What all the adapters share."""

import pickle
from types import MappingProxyType

import pytest

from scipy_linesearch_ext import adapters, lbfgs_wolfe

pytestmark = pytest.mark.parametrize(
    "adapter", [adapters.DistributionFit, adapters.GaussianProcess, adapters.StatsFit]
)


def test_pickles_with_its_own_copy_of_the_options(adapter):
    options = {"maxiter": 5}
    original = adapter(lbfgs_wolfe, options=MappingProxyType(options))
    options["maxiter"] = 6
    restored = pickle.loads(pickle.dumps(original))
    assert restored == original != adapter(lbfgs_wolfe, options=options)
    assert hash(restored) == hash(original)
    assert repr(restored).startswith(f"{adapter.__name__}(method=")


def test_is_frozen(adapter):
    with pytest.raises(AttributeError):
        adapter().method = lbfgs_wolfe


def test_refuses_bad_settings(adapter):
    with pytest.raises(TypeError, match="`method` must be a Method"):
        adapter("L-BFGS-B")
    with pytest.raises(TypeError, match="`options` must be a dict"):
        adapter(options=5)
