import numpy as np
import pytest
from state_helpers import quietly, state_at, vector

from scipy_linesearch_ext._objective.path import Path, Unresolvable


def path_from(x, direction, fun=lambda x: x @ x, **keywords):
    state = state_at(fun, x, **keywords)
    return quietly(
        Path, state.objective, state.sample, vector(*direction), state.context.measured.stencil, state.noise
    ), state.objective.calls


def trials_made(path, steps):
    for count, step in enumerate(steps):
        try:
            quietly(path.value, step)
        except Unresolvable:
            return count
    return len(steps)


def test_values_and_slopes_along_a_ray():
    path, _ = path_from([3, 4], [-1, -2])
    assert (path.value(1), path.slope(1)) == (8, pytest.approx(-12))


def test_the_box_bends_the_path():
    path, _ = path_from([3, 4], [-1, -2], bounds=[(1, 9), (3, 9)])
    assert (path.value(1), path.slope(1)) == (13, pytest.approx(-4))
    path.value(path.last_bend)
    assert path.last_bend == pytest.approx(2)
    assert path.sample(path.last_bend).x.tolist() == [1, 3]


def test_an_earlier_trial_is_recalled_without_a_call():
    path, calls = path_from([3], [-1])
    for step in (1, 3, 9):
        path.value(step)
    assert [path.sample(step).value for step in (1, 3, 9)] == [4, 0, 36]
    assert calls.nfev == 4


def test_a_step_that_does_not_move_x_is_not_evaluated():
    path, calls = path_from([3], [-1])
    assert (trials_made(path, [1e-17]), calls.nfev) == (0, 1)


def test_trials_that_x_cannot_tell_apart_soon_end():
    path, _ = path_from([1e9], [1])
    assert trials_made(path, 1 + 1e-9 * np.arange(10)) <= 3


def test_a_search_in_the_noise_ends_only_if_its_slopes_are_differenced():
    steps = 0.9 ** np.arange(30)
    assert trials_made(path_from([1], [-1e-3], noise=0.01)[0], steps) == 30
    assert 4 < trials_made(path_from([1], [-1e-3], jac=None, noise=0.01, scheme="3-point")[0], steps) < 15
