"""Directions are frozen values that refuse bad settings when they are built."""

import dataclasses
import math
import pickle

import numpy as np
import pytest
from directions.catalogue import ALL, convex, each, solve
from numpy.testing import assert_array_equal
from scipy import sparse

from scipy_linesearch_ext import directions as d


def test_the_catalogue_has_every_direction():
    exported = {getattr(d, name) for name in d.__all__}
    kinds = {kind for kind in exported if dataclasses.is_dataclass(kind)}
    assert {type(direction) for direction in ALL.values()} == kinds


@each(ALL)
def test_a_direction_is_a_frozen_value(direction):
    for name in [field.name for field in dataclasses.fields(direction)] or ["c2"]:
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(direction, name, None)
    assert {pickle.loads(pickle.dumps(direction))} == {direction}
    assert eval(repr(direction), {**vars(d), "inf": math.inf}) == direction


@each(ALL)
def test_a_run_leaves_nothing_behind_in_the_direction(direction):
    first = solve(direction, convex(3), maxiter=4)
    solve(direction, convex(5), maxiter=3)
    assert_array_equal(solve(direction, convex(3), maxiter=4).x, first.x)


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        *((kind, "hess_inv0") for kind in (d.BFGS, d.AdaptiveBFGS, d.SR1, d.LBFGS)),
        *((kind, "preconditioner") for kind in (d.ConjugateGradient, d.ShannoCG, d.NewtonCG)),
    ],
)
@pytest.mark.parametrize("given", [np.ones(3), np.eye(3), sparse.eye_array(3)], ids=["1d", "2d", "sparse"])
def test_directions_with_a_matrix_compare_by_value(kind, name, given):
    direction = kind(**{name: given})
    assert {pickle.loads(pickle.dumps(direction))} == {direction} == {dataclasses.replace(direction)}
    for other in (None, 2 * given, np.eye(2)):
        assert direction != kind(**{name: other})


def test_a_repr_names_a_matrix_without_printing_it():
    assert "hess_inv0=<50-by-50 matrix>" in repr(d.BFGS(hess_inv0=np.eye(50)))
    assert "preconditioner=<diagonal of 50>" in repr(d.ConjugateGradient(preconditioner=np.ones(50)))


@pytest.mark.parametrize(
    ("kind", "settings", "error", "message"),
    [
        (d.BarzilaiBorwein, {"step": "lng"}, ValueError, "Did you mean 'long'"),
        (d.BFGS, {"initial": "Hessian"}, ValueError, "Did you mean 'hessian'"),
        (d.BFGS, {"self_scaling": "yes"}, TypeError, "`self_scaling` must be True or False"),
        (d.DFP, {"unsafe_update": "reset"}, ValueError, "`unsafe_update` must be one of 'skip', 'damp'"),
        (d.DirectBFGS, {"unsafe_update": None}, ValueError, "`unsafe_update` must be one of"),
        (d.Broyden, {"phi": -0.1}, ValueError, "`phi` must be at least 0"),
        (d.Broyden, {"phi": "automatic"}, ValueError, "Did you mean 'auto'"),
        (d.SR1, {"hess_inv0": [[0, 1], [2, 0]]}, ValueError, "not symmetric"),
        (d.LBFGS, {"maxcor": 0}, ValueError, "`maxcor` must be at least 1"),
        (d.LBFGS, {"maxcor": 2.5}, TypeError, "`maxcor` must be an integer"),
        (d.LBFGS, {"adaptive": 1}, TypeError, "`adaptive` must be True or False"),
        (d.ConjugateGradient, {"beta": "polak_ribiere"}, ValueError, "Did you mean 'polak_ribiere_plus'"),
        (d.ConjugateGradient, {"restart_every": 0}, ValueError, "`restart_every` must be at least 1"),
        (d.ConjugateGradient, {"restart_overlap": math.nan}, ValueError, "`restart_overlap` must be above 0"),
        (d.ShannoCG, {"preconditioner": np.negative}, TypeError, "`preconditioner`.*LinearOperator"),
        (d.Newton, {"solver": "cholesky"}, TypeError, r"`solver` must be a function solver\(G, b\)"),
        (d.Newton, {"require_descent": "no"}, TypeError, "`require_descent` must be True or False"),
        (d.ModifiedNewton, {"modification": "eigen"}, ValueError, "`modification` must be one of"),
        (d.ModifiedNewton, {"beta": 0}, ValueError, "`beta` must be above 0"),
        (d.ModifiedNewton, {"modification": "clip", "ceiling": 1e-9}, ValueError, "`ceiling` must be at"),
        (d.ModifiedNewton, {"floor": 1.0}, ValueError, "`floor` has no effect unless"),
        (d.NewtonCG, {"forcing": 1}, ValueError, "`forcing` must be above 0 and below 1"),
    ],
)
def test_bad_settings_are_named(kind, settings, error, message):
    with pytest.raises(error, match=message):
        kind(**settings)
