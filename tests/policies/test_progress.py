import numpy as np
import pytest
from state_helpers import ask, state_at, vector

from scipy_linesearch_ext._objective.objective import Sample
from scipy_linesearch_ext._policies.progress import (
    after_jump,
    is_idle,
    is_rough,
    progress_after,
    restarts_exhausted,
    runaway,
)
from scipy_linesearch_ext._policies.state import Progress
from scipy_linesearch_ext.directions._point import Point, Step
from scipy_linesearch_ext.first_steps import LastSearch


def at_one(**keywords):
    return state_at(np.sum, [1], **keywords)


def take(state, gain, misfit=0.0, length=1.0, slope=1.0, failed_trials=0):
    """Record a step that lowers f by `gain`. Its slopes imply a gain that is larger by the share `misfit`."""
    old, x = state.point, state.sample.x
    state.sample = Sample(x, old.fun - gain, vector(slope))
    state.point = Point(state.sample, vector(slope), None, state.context)
    implied = -gain * (1 + misfit)
    step = Step(old, state.point, 1.0, vector(length), vector(0), 0.0, 0.0, implied, state.noise)
    state.progress = progress_after(state, step, LastSearch(1.0, implied, -gain), failed_trials=failed_trials)
    return state.progress


def test_steps_add_up():
    state = at_one(nit=0, decrease=0)
    take(state, 0.5)
    take(state, 0.25)
    progress = state.progress
    assert (progress.nit, progress.decrease, progress.history) == (2, 0.75, [1, 0.5])
    assert progress.lowest_value == 0.25


def test_steps_are_slow_while_their_sum_is_immaterial():
    state, counts = at_one(), []
    for _ in range(4):
        take(state, 3e-8)
        counts.append(state.progress.slow_steps)
    assert counts == [1, 2, 3, 0]


@pytest.mark.parametrize(("misfit", "suspect"), [(0.003, False), (0.03, True)])
def test_a_step_that_its_slopes_do_not_explain_is_suspect(misfit, suspect):
    state = at_one()
    take(state, 0.1, misfit)
    assert state.progress.suspect == suspect


def test_only_a_step_beyond_the_noise_clears_suspicion():
    state = at_one(suspect=True, noise=1e-6)
    take(state, 1e-6)
    assert state.progress.suspect
    take(state, 0.1)
    assert not state.progress.suspect


@pytest.mark.parametrize(
    ("misfits", "rough"),
    [([0.3] * 150, True), ([0.3] * 40, False), ([0.03] * 150, False), ([0.3, 0, 0] * 80, False)],
    ids=["many", "few", "mild", "some"],
)
def test_roughness_takes_many_steps_that_are_no_parabolas(misfits, rough):
    state = at_one()
    for misfit in misfits:
        take(state, 1e-3, misfit)
    assert is_rough(state.progress) == rough


@pytest.mark.parametrize(("gain", "slow_steps"), [(3e-7, 1), (3e-6, 0)])
def test_across_kinks_a_larger_gain_counts_as_slow(gain, slow_steps):
    state = at_one(roughness=0.9)
    take(state, gain)
    assert state.progress.slow_steps == slow_steps


@pytest.mark.parametrize(
    ("nit", "gain", "accepted", "least", "most"),
    [(1, 0, True, 5, 20), (500, 0, True, 30, 120), (1, 1e-3, False, 5, 20)],
    ids=["idle", "idle in a long run", "failed searches"],
)
def test_steps_until_a_stall(nit, gain, accepted, least, most):
    state = at_one(nit=nit)
    stalls = [is_idle(take(state, gain, failed_trials=int(not accepted))) for _ in range(most)]
    assert stalls[-1]
    assert not any(stalls[: least - 1])


def test_a_gradient_that_keeps_falling_within_the_noise_is_no_stall():
    state = at_one()
    assert not any(is_idle(take(state, 0, slope=0.3**count)) for count in range(40))


def test_a_jump_restarts_the_counts_but_keeps_the_decrease():
    before = Progress(nit=9, decrease=2, last=LastSearch(1, -1, -1), slow_steps=3, idle_steps=4, restarts=1)
    assert after_jump(before, "") == Progress(nit=9, decrease=2, restarts=2)
    assert before.restarts == 1


def test_searches_that_run_out_of_trials_are_not_forgiven():
    state = at_one()
    for _ in range(3):
        assert ask(restarts_exhausted, state) is None
        state.progress = after_jump(state.progress, "trial_limit")
        take(state, 0.1)
    assert "`maxls`" in ask(restarts_exhausted, state).message


def test_a_search_that_gains_next_to_nothing_excuses_no_restarts():
    state = at_one(restarts=8, decrease=1)
    take(state, 1e-10)
    assert ask(restarts_exhausted, state).reason == "search_failed"


def test_restarts_run_out_unless_a_search_reaches_a_new_low():
    assert ask(restarts_exhausted, at_one(restarts=2)) is None
    state = at_one(restarts=8)
    assert ask(restarts_exhausted, state).reason == "search_failed"
    take(state, 0.1)
    assert ask(restarts_exhausted, state) is None


@pytest.mark.parametrize(
    ("value", "x", "x0", "reason"),
    [
        (-1e100, 1, 1, "unbounded"),
        (1e100, 1, 1, "diverged"),
        (-1e60, 1, 1, None),
        (-5, 1e25, 1, "unbounded"),
        (5, 1e25, 1, "diverged"),
        (0.5, 1e60, 1, None),
        (0.5, 1e100, 1, "unbounded"),
        (-5, 1e15, 0, None),
        (-5, 1e25, 1e24, None),
    ],
)
def test_runaways(value, x, x0, reason):
    state = state_at(lambda _: value, [x], np.ones_like, x0=[x0])
    state.objective.start_value = 1.0
    ending = ask(runaway, state)
    assert (ending and ending.reason) == reason


def test_an_optimum_at_infinity_is_no_runaway():
    assert ask(runaway, state_at(lambda x: 1 / x[0], [1e25], x0=[1], slow_steps=3)) is None


def test_a_pole_at_the_edge_of_the_domain_is_unbounded():
    state = state_at(lambda x: np.log(x[0]), [1e-30], lambda x: 1 / x, x0=[1])
    assert ask(runaway, state) is None
    assert ask(runaway, state, at_edge=True).reason == "unbounded"


@pytest.mark.parametrize(("value", "reason"), [(3e5, "search_failed"), (3e6, "diverged")])
def test_restarts_that_keep_ending_far_above_the_start_are_divergence(value, reason):
    assert ask(restarts_exhausted, state_at(np.sum, [value], decrease=1 - value, restarts=8)).reason == reason


@pytest.mark.parametrize(
    ("share", "length", "slow_steps"), [(0.03, 3e-3, 0), (3e-3, 3e-3, 1), (0.03, 0.03, 1)]
)
def test_a_tiny_residual_is_not_slow_while_it_falls_briskly_and_x_stays_put(share, length, slow_steps):
    state = state_at(lambda x: 1e-12 * x[0], [1])
    assert take(state, share * 1e-12, length=length).slow_steps == slow_steps


@pytest.mark.parametrize(("trials", "searches"), [(1, 12), (36, 2)])
def test_long_searches_that_fail_make_a_stall_sooner(trials, searches):
    state = state_at(np.sum, [1.0])
    stalls = [is_idle(take(state, 1e-3, failed_trials=trials)) for _ in range(searches)]
    assert stalls[-1]
    assert not any(stalls[:-1])
