import numpy as np
from state_helpers import objective_of, started, vector


def test_the_best_sample_is_the_lowest_finite_one():
    objective = objective_of(np.sum, [3], np.ones_like)
    for x in (3, 1, np.nan, -np.inf, 2):
        objective.sample(vector(x))
    assert (objective.best.value, objective.met_minus_infinity) == (1, True)


def test_a_gradient_is_computed_once():
    context, sample = started(np.sum, [3], jac=np.ones_like)
    context.gradient(sample)
    assert context.objective.calls.njev == 1
