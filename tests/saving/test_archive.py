"""The container of a saved state, where zipfile cannot be trusted to bound what it inflates."""

import tracemalloc
import zipfile

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

from scipy_linesearch_ext import SolverState, bfgs_wolfe

INFLATED_BYTES = 2**25
# Where the size of the content stands in an entry of a zip file's directory.
DIRECTORY_ENTRY, SIZE_OFFSET = b"PK\1\2", 24


@pytest.mark.parametrize("compression", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_an_entry_that_understates_its_size_is_not_inflated(compression, tmp_path):
    path = tmp_path / "run.npz"
    with zipfile.ZipFile(path, "w", compression) as archive:
        archive.writestr("header.npy", bytes(INFLATED_BYTES))
    data = bytearray(path.read_bytes())
    place = data.rindex(DIRECTORY_ENTRY) + SIZE_OFFSET
    data[place : place + 4] = (5000).to_bytes(4, "little")
    path.write_bytes(data)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="damaged"):
            SolverState.load(path)
        assert tracemalloc.get_traced_memory()[1] < INFLATED_BYTES / 10
    finally:
        tracemalloc.stop()


def test_a_file_that_numpy_has_compressed_opens(tmp_path):
    result = bfgs_wolfe(rosen, [-1.2, 1], jac=rosen_der, maxiter=3)
    result.state.save(tmp_path / "run.npz")
    with np.load(tmp_path / "run.npz") as entries:
        np.savez_compressed(tmp_path / "small.npz", **entries)
    np.testing.assert_array_equal(SolverState.load(tmp_path / "small.npz").x, result.x)
