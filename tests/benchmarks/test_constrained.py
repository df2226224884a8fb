"""The drawn problems with constraints have the minimizers that they state, and `sqp` finds them."""

import numpy as np
import pytest

from asv_benchmarks.benchmarks.workloads.constrained import drawn_designs, judge


def test_the_judge_sees_a_false_success():
    design = next(design for family, _, design in drawn_designs(1) if family == "crate")
    assert judge("sqp", design, derivatives=True).solved
    assert judge("sqp", design._replace(minimizer=1.1 * design.minimizer), derivatives=True).false_success


def test_the_stated_minimizers_are_feasible():
    for family, form, design in drawn_designs(1):
        best = design.minimizer
        assert np.all((design.lower <= best) & (best <= design.upper)), family
        for rows, is_equal in ((design.equal, True), (design.above, False)):
            if rows and form == "as written":
                assert np.max(np.abs(rows(best)) if is_equal else -rows(best)) < 1e-6, family


@pytest.mark.sweep
@pytest.mark.parametrize("derivatives", [True, False])
def test_sqp_solves_every_family_in_every_form(derivatives):
    for family, form, design in drawn_designs(2):
        verdict = judge("sqp", design, derivatives=derivatives)
        assert (verdict.solved, verdict.false_failure) == (True, False), (family, form)
