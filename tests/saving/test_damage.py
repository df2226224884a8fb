"""A faulty file gives a ValueError that names the entry, whatever is wrong with it."""

import io
import json
import re
import tracemalloc
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from saving.stored_runs import STORED_RUNS
from saving.write_files import FILES


def resume(name, path):
    method, arguments, _ = STORED_RUNS[name]
    return method(**arguments, resume=path, maxiter=2)


def load(file):
    with np.load(FILES / f"{file}.npz") as archive:
        arrays = dict(archive)
    return json.loads(arrays.pop("header").item()), arrays


def edited(file, folder, changes, header_changes=()):
    """A well-formed archive with these entries changed. None removes one, from the header's list too."""
    header, arrays = load(file)
    arrays = {key: array for key, array in (arrays | changes).items() if array is not None}
    header |= {"arrays": sorted(arrays), **dict(header_changes)}
    np.savez(folder / "edited.npz", header=json.dumps(header), **arrays)
    return folder / "edited.npz"


def with_member(file, folder, member, change, compression=zipfile.ZIP_STORED):
    """An archive with sound checksums, in which `change` has been applied to the bytes of one member."""
    path = folder / "edited.npz"
    with zipfile.ZipFile(FILES / f"{file}.npz") as old, zipfile.ZipFile(path, "w", compression) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == f"{member}.npy" else old.read(name))
    return path


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("file", "fault"),
    [
        ("v3_bfgs", np.zeros((3, 1, 2))),
        ("v2_bfgs_values", np.zeros((3, 1, 2))),
        ("v1_bfgs", np.zeros((3, 1, 2))),
        ("v1_bfgs", None),
    ],
)
def test_each_entry_is_checked(file, fault, tmp_path):
    unchecked = (
        ("rule.", "best.gradient", "direction.unexplored") if file.startswith("v1") else ()
    )  # not read, or optional there
    for key in load(file)[1]:
        if not key.startswith(unchecked):
            with pytest.raises(ValueError, match=re.escape(repr(key))):
                resume(file[3:], edited(file, tmp_path, {key: fault}))


@pytest.mark.parametrize(
    ("file", "key", "value"),
    [
        ("v2_bfgs", "surplus", 1.0),
        ("v1_bfgs", "surplus", 1.0),
        ("v2_bfgs", "direction.surplus", 1.0),
        ("v1_bfgs", "direction.surplus", 1.0),
        ("v2_newton", "direction.surplus", 1.0),
        ("v2_bfgs", "hessian.B", 1.0),
        ("v1_lbfgs", "direction.pairs.s", None),
        *(
            ("v2_bfgs", key, None)
            for key in ("direction.inverse_hessian", "best.gradient", "claim.reason", "x0")
        ),
        ("v2_bfgs", "radii", np.ones(4)),
        ("v3_bfgs", "radii", np.full(4, np.nan)),
        ("v2_bfgs", "nit", 1.5),
        ("v2_bfgs", "nfev", -1),
        ("v2_bfgs", "x0", np.full(4, np.nan)),
        ("v2_bfgs", "current.x", np.array(list("abcd"))),
        ("v2_bfgs_values", "difference_order", 3),
        ("v2_lbfgs", "direction.s", np.zeros((30, 3))),
        ("v2_newton_cg", "direction.reach", np.zeros(0)),
        ("v2_newton_cg_strategy", "hessian.B", None),
        ("v2_newton_cg_strategy", "hessian.B", np.eye(3)),
        ("v2_own_direction", "direction._pairs.1.0", None),
        ("v2_own_direction", "direction._pairs.7", 1.0),
        ("v2_own_direction", "direction.update", 1.0),
        ("v1_own_direction", "direction._pairs:list", 10**7),
    ],
)
def test_a_faulty_entry_is_named(file, key, value, tmp_path):
    with pytest.raises(ValueError, match=re.escape(repr(key))):
        resume(file[3:], edited(file, tmp_path, {key: value}))


@pytest.mark.parametrize("file", ["v1_bfgs", "v2_bfgs"])
@pytest.mark.parametrize("value", [None, [None]])
def test_a_faulty_header_is_refused_or_harmless(file, value, tmp_path):
    expected = resume("bfgs", FILES / f"{file}.npz").x
    for key in load(file)[0]:
        try:
            result = resume("bfgs", edited(file, tmp_path, {}, {key: value}))
        except ValueError:
            continue
        assert_array_equal(result.x, expected, err_msg=key)


@pytest.mark.parametrize("file", ["v1_bfgs", "v1_bfgs_packed", "v2_bfgs", "v2_lbfgs"])
def test_the_memory_layout_does_not_matter(file, tmp_path):
    arrays = {key: array for key, array in load(file)[1].items() if array.ndim == 2}
    turned = {key: np.asfortranarray(array.astype(">f8")) for key, array in arrays.items()}
    expected = resume(file[3:], FILES / f"{file}.npz")
    assert_array_equal(resume(file[3:], edited(file, tmp_path, turned)).x, expected.x)


def declaring_a_huge_array(data):
    stream = io.BytesIO()
    np.lib.format.write_array_header_1_0(stream, {"descr": "<f8", "fortran_order": False, "shape": (10**9,)})
    return stream.getvalue()


@pytest.mark.parametrize("change", [declaring_a_huge_array, lambda data: data + bytes(2 * 10**7)])
def test_a_small_file_takes_little_memory(change, tmp_path):
    path = with_member("v2_bfgs", tmp_path, "history", change, zipfile.ZIP_DEFLATED)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="'history'"):
            resume("bfgs", path)
        assert tracemalloc.get_traced_memory()[1] < 2e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("file", ["v1_lbfgs_bounded", "v2_bfgs_values"])
def test_a_flipped_bit_is_reported_unless_it_changes_nothing(file, tmp_path):
    sound, expected = (FILES / f"{file}.npz").read_bytes(), resume(file[3:], FILES / f"{file}.npz")
    random, path = np.random.default_rng(0), tmp_path / "flipped.npz"
    in_headers = [found.start() + random.integers(70) for found in re.finditer(b"\x93NUMPY", sound)]
    for position in [*in_headers[::2], *random.integers(len(sound), size=25)]:
        data = bytearray(sound)
        data[position] ^= 1 << int(random.integers(8))
        path.write_bytes(data)
        try:
            outcome = resume(file[3:], path).x.tolist()
        except ValueError as error:
            outcome = "reported" if "damaged" in str(error) else str(error)
        assert outcome in ("reported", expected.x.tolist())


@pytest.mark.parametrize("text", [b"{'descr'", b"(4,)", b"<f8", b"False"])
def test_an_array_header_that_makes_no_sense_is_named(text, tmp_path):
    path = with_member("v2_bfgs", tmp_path, "x0", lambda data: data.replace(text, b"(" * len(text)))
    with pytest.raises(ValueError, match="'x0'"):
        resume("bfgs", path)
