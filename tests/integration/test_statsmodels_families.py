"""Each family of statsmodels that the manual names, by both routes, against statsmodels' own fit."""

from functools import cache

import numpy as np
import pytest
from integration.recording import recording

from scipy_linesearch_ext import bfgs_wolfe
from scipy_linesearch_ext.adapters import replace_scipy

sm = pytest.importorskip("statsmodels.api")
betareg = pytest.importorskip("statsmodels.othermod.betareg")
mixed = pytest.importorskip("statsmodels.regression.mixed_linear_model")
ordinal = pytest.importorskip("statsmodels.miscmodels.ordinal_model")

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*does not use Hessian information:RuntimeWarning"),
    # Far trial points overflow the likelihoods, with any optimizer.
    pytest.mark.filterwarnings("ignore:.* encountered in :RuntimeWarning"),
]

GENERATOR = np.random.default_rng(0)
FEATURE, NOISE, OTHER_NOISE, THIRD_NOISE = GENERATOR.normal(size=(4, 80))
DESIGN, LATENT = sm.add_constant(FEATURE), FEATURE + NOISE
CLASSES = np.digitize(LATENT, [-0.5, 0.5])
COUNTS = GENERATOR.poisson(np.exp(1 + LATENT / 2)) * (OTHER_NOISE > -0.7)
SERIES = np.convolve(NOISE, 0.7 ** np.arange(10))[:80]
PANEL = np.c_[SERIES + FEATURE, SERIES + OTHER_NOISE, SERIES + THIRD_NOISE]
GROUPS = np.arange(80) // 8

MODELS = {
    "Logit": lambda: sm.Logit(LATENT > 0, DESIGN),
    "Probit": lambda: sm.Probit(LATENT > 0, DESIGN),
    "MNLogit": lambda: sm.MNLogit(CLASSES, DESIGN),
    "OrderedModel": lambda: ordinal.OrderedModel(CLASSES, FEATURE[:, None]),
    "Poisson": lambda: sm.Poisson(COUNTS, DESIGN),
    "NegativeBinomial": lambda: sm.NegativeBinomial(COUNTS, DESIGN),
    "ZeroInflatedPoisson": lambda: sm.ZeroInflatedPoisson(COUNTS, DESIGN),
    "BetaModel": lambda: betareg.BetaModel(1 / (1 + np.exp(-LATENT)), DESIGN),
    "SARIMAX": lambda: sm.tsa.SARIMAX(SERIES, order=(1, 0, 0)),
    "ARIMA": lambda: sm.tsa.ARIMA(SERIES, order=(1, 0, 0)),
    "UnobservedComponents": lambda: sm.tsa.UnobservedComponents(NOISE.cumsum() + FEATURE, "llevel"),
    "DynamicFactor": lambda: sm.tsa.DynamicFactor(PANEL, k_factors=1, factor_order=1),
    "MixedLM": lambda: sm.MixedLM(LATENT + OTHER_NOISE[GROUPS], DESIGN, GROUPS),
}


def fit(family, **settings):
    settings = {"maxiter": 500, "disp": False, **settings}
    return MODELS[family]().fit(**({"method_kwargs": settings} if family == "ARIMA" else settings))


def by_scipy(family):
    """Where the default is statsmodels' own Newton's method or Nelder-Mead, no BFGS would be asked for."""
    is_time_series = family in ("SARIMAX", "ARIMA", "UnobservedComponents", "DynamicFactor")
    return fit(family) if is_time_series else fit(family, method="bfgs")


@cache
def their_likelihood(family):
    return by_scipy(family).llf


@pytest.mark.sweep
@pytest.mark.parametrize("family", [family for family in MODELS if family != "MixedLM"])
def test_min_method(family):
    method = recording(bfgs_wolfe)
    ours = fit(family, method="minimize", min_method=method)
    assert method.results[-1].success
    assert ours.llf == pytest.approx(their_likelihood(family), abs=1e-4)


@pytest.mark.sweep
@pytest.mark.parametrize("family", MODELS)
def test_replace_scipy(family):
    with replace_scipy() as runs:
        ours = by_scipy(family)
    assert runs[-1].success
    assert ours.llf == pytest.approx(their_likelihood(family), abs=1e-4)


def test_mixed_models_keep_the_parameters_that_are_not_free():
    free = mixed.MixedLMParams.from_components(np.ones(2), np.eye(2))
    model = sm.MixedLM(LATENT + OTHER_NOISE[GROUPS] + THIRD_NOISE[GROUPS] * FEATURE, DESIGN, GROUPS, DESIGN)
    with replace_scipy() as runs:
        ours = model.fit(free=free)
    assert [run.success for run in runs] == [True]
    assert np.asarray(ours.cov_re)[0, 1] == 0
    assert ours.llf == pytest.approx(model.fit(free=free).llf, abs=1e-4)


def test_mixed_models_ignore_min_method():
    pytest.importorskip("statsmodels", minversion="0.15")
    method = recording(bfgs_wolfe)
    with pytest.warns(Warning, match="min_method not used"):
        fit("MixedLM", method="minimize", min_method=method)
    assert not method.results
