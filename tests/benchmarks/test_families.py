"""The fits of the benchmarks are the models that they claim to be."""

import numpy as np
import pytest
from scipy.stats import chi2

from asv_benchmarks.benchmarks.workloads.drawn_fits import Draw
from asv_benchmarks.benchmarks.workloads.families import FAMILIES


@pytest.mark.parametrize("family", FAMILIES)
def test_the_gradient_agrees_with_differences(family):
    task = Draw(family, "units", 0).task()
    x = task.shaken(family, 1).x0
    steps = np.diag(1e-6 * np.abs(x))
    rises = [(task.value(x + step) - task.value(x - step)) / 2 for step in steps]
    assert steps @ task.objective(x)[1] == pytest.approx(rises, abs=1e-5 * np.abs(rises).max())


@pytest.mark.sweep
@pytest.mark.parametrize("family", FAMILIES)
def test_the_loss_is_the_likelihood_of_the_data(family, monkeypatch):
    """By Wilks's theorem, twice the gain from the true parameters to the best ones is chi-squared."""
    drawn, draw = [], FAMILIES[family]
    monkeypatch.setitem(FAMILIES, family, lambda rng: drawn.append(draw(rng)) or drawn[-1])
    lowest = sum(Draw(family, "plain", number).task().lowest for number in range(3))
    gain = sum(fit.loss(np.array(fit.truth)) for fit in drawn) - lowest
    assert 1e-4 < chi2.cdf(2 * gain, sum(len(fit.truth) for fit in drawn)) < 1 - 1e-4


def test_the_forms_are_one_fit_in_other_variables():
    plain, units, offset = tasks = [Draw("gompertz", form, 0).task() for form in ("plain", "units", "offset")]
    heights = [(task.value(task.x0) - task.lowest) / task.likelihood_unit for task in tasks]
    assert heights == pytest.approx([heights[0]] * 3)
    assert (units.x0 != plain.x0).all()
    assert (offset.x0 != plain.x0).sum() == 1
