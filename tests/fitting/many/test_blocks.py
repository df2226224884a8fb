"""Workers, interrupts, memory and the progress bar."""

import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from cluster_helpers import local_client
from fitting.many import samples
from fitting.many.samples import START, T, assert_same, deadly_decay, decay, decays, fussy_decay
from scipy.optimize import OptimizeWarning

from scipy_linesearch_ext import curve_fit_many

Y, TRUTHS = decays((4, 10))
Y[0, 0], TRUTHS[3, 3, 0] = np.nan, 1e5
ARGUMENTS = (np.tile(T, (4, 10, 1)), Y, TRUTHS, 1 + np.abs(Y) / 100)


def assert_as_without_workers(workers, model=fussy_decay):
    fits = curve_fit_many(model, *ARGUMENTS, workers=workers, block_size=7)
    expected = curve_fit_many(model, *ARGUMENTS)
    assert_same(fits, expected)
    assert (fits.reason == expected.reason).all()
    assert "too high" in str(fits.error)


@pytest.mark.parametrize("workers", [2, map])
def test_processes_and_maps(workers):
    assert_as_without_workers(workers)


def test_an_executor():
    with ThreadPoolExecutor(2) as executor:
        assert_as_without_workers(executor)


@pytest.mark.sweep
def test_a_dask_cluster():
    with local_client() as client:
        assert_as_without_workers(client)
        assert_as_without_workers(client.map, lambda *arguments: samples.fussy_decay(*arguments))
        y = decays(30_000)[0]
        assert_same(curve_fit_many(decay, T, y, START, workers=client), curve_fit_many(decay, T, y, START))


def test_a_worker_gets_only_its_own_curves():
    def recording_map(function, blocks):
        sizes.extend((block.y.shape, block.x.value.shape, block.sigma.value.shape) for block in blocks)
        return map(function, blocks)

    sizes = []
    curve_fit_many(decay, *ARGUMENTS, workers=recording_map, block_size=30)
    assert sizes == [((30, 12),) * 3, ((10, 12),) * 3]


def test_a_death_costs_one_block():
    y, p0 = decays(200)
    p0[101, 0] = 1e5
    fits = curve_fit_many(deadly_decay, T, y, p0, workers=2, block_size=50)
    assert (fits.reason == np.repeat(["converged", "converged", "worker_died", "converged"], 50)).all()
    assert "exit code 3" in str(fits.error)


def test_an_interrupt_keeps_finished_blocks():
    def model(t, height, rate, floor):
        if np.any(height > 1e4):
            raise KeyboardInterrupt
        return decay(t, height, rate, floor)

    y = decays(30)[0]
    y[15] *= 1e3
    with pytest.warns(OptimizeWarning, match="Interrupted: 20 of 30"):
        fits = curve_fit_many(model, T, y, START, block_size=10)
    assert_same(fits, curve_fit_many(decay, T, y[:10], START), slice(10))
    assert (fits.reason[10:] == "interrupted").all()
    assert not fits.success[10:].any()


def test_an_interrupt_of_a_straggler_keeps_the_rest_of_its_block(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("scipy_linesearch_ext._fitting.many.block.fit_alone", interrupt)
    y, p0 = decays(5)
    y[2] = 3 * T  # the minimum is at infinity
    with pytest.warns(OptimizeWarning, match="Interrupted: 1 of 5"):
        fits = curve_fit_many(decay, T, y, p0)
    assert fits.success.tolist() == [True, True, False, True, True]
    np.testing.assert_allclose(decay(T, *fits.params[2]), y[2], atol=0.5)


@pytest.mark.sweep
def test_a_mapped_file_is_read_block_by_block(tmp_path, monkeypatch):
    monkeypatch.setattr("scipy_linesearch_ext._fitting.many.block._SPARE_BYTES", 0)  # it is never touched
    t = np.linspace(0, 5, 500)
    stack = np.lib.format.open_memmap(tmp_path / "stack.npy", "w+", np.uint16, (500, 20, 61))
    stack[:] = decays((), t)[0].clip(0)[:, None, None]
    y = np.moveaxis(stack, 0, -1)[:, 1:]
    tracemalloc.start()
    try:
        fits = curve_fit_many(decay, t, y, START, block_size=60)
        most = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert fits.success.all()
    assert most < 8 * y.size


@pytest.mark.parametrize("has_tqdm", [True, False])
def test_progress_shows_on_request(has_tqdm, monkeypatch, capsys):
    if has_tqdm:
        pytest.importorskip("tqdm")
    else:
        monkeypatch.setitem(sys.modules, "tqdm", None)
    curve_fit_many(decay, T, Y, START, block_size=20)
    assert capsys.readouterr() == ("", "")
    curve_fit_many(decay, T, Y, START, block_size=20, progress=True)
    assert ("0/2" if has_tqdm else "1 of 2 blocks") in capsys.readouterr().err
