"""The stored names are the format. Once it is released, changing these lists takes a new format version."""

import dataclasses

import numpy as np
import pytest
from saving.write_files import stopped_run

from scipy_linesearch_ext._policies.state import Progress
from scipy_linesearch_ext._saving import schema
from scipy_linesearch_ext.directions._adaptive_bfgs import _AdaptiveRun

COMMON = """header x0 history has_direction hessian_known hessian_matrix nit nfev njev nhev value_precision
gradient_precision started stall decrease slow_steps slow_change idle_steps lowest_value lowest_gradient
restarts trial_limits suspect roughness noise_nit start_value met_minus_infinity
radii size_at_zero hessian_deferred opened verified_nit iterates.x iterates.value iterates.gradient
difference_order
difference_steps current.x current.value current.gradient best.x best.value best.gradient set_aside.x
set_aside.value set_aside.gradient noise.level noise.at last_search.step last_search.slope
last_search.change claim.reason claim.message curvature.x curvature.noise curvature.scales curvature.extent
curvature.diagonal curvature.matrix axis_samples.offsets axis_samples.rises"""
PAIRS = "base_scale base_candidate base_diagonal base_matrix pair_count s y y_factors sy sy_inverse covered"
DIRECTIONS = {
    "bfgs": "inverse_hessian unscaled coupled measured",
    "sr1": "inverse_hessian unscaled coupled",
    "dfp": "inverse_hessian unscaled coupled",
    "direct_bfgs": "hessian_factor unscaled",
    "lbfgs": PAIRS,
    "cg": f"{PAIRS} steps",
    "classical_cg": "momentum dual_momentum steps",
    "barzilai_borwein": "scale",
    "modified_newton": "reach stretch",
    "newton_cg": "reach stretch first_gradient_norm",
    "newton": "",
}


def stored_names(name, folder):
    stopped_run(name).state.save(folder / "run.npz")
    with np.load(folder / "run.npz") as archive:
        return set(archive.files)


@pytest.mark.parametrize("name", DIRECTIONS)
def test_the_stored_names(name, tmp_path):
    expected = {*COMMON.split(), *(f"direction.{entry}" for entry in DIRECTIONS[name].split())}
    assert stored_names(name, tmp_path) == expected


def test_a_new_cache_does_not_change_the_file(tmp_path, monkeypatch):
    before, learn = stored_names("bfgs", tmp_path), _AdaptiveRun.learn

    def learn_and_cache(run, step):
        run.cache = step.s
        learn(run, step)

    monkeypatch.setattr(_AdaptiveRun, "learn", learn_and_cache)
    assert stored_names("bfgs", tmp_path) == before


def test_all_of_the_progress_is_saved():
    saved = {
        "nit",
        "history",
        "iterates",
        *schema.PROGRESS.parts,
        *(field.path for field in schema.PROGRESS.fields),
    }
    assert {field.name for field in dataclasses.fields(Progress)} == saved


def test_all_of_the_measurements_are_saved():
    records = [schema.MEASUREMENTS]
    for record in records:
        assert set(record.make._fields) == {*record.parts, *(field.path for field in record.fields)}
        records += record.parts.values()
