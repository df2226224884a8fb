"""The container of every format version: an .npz archive with a JSON header. Nothing in it is trusted."""

import io
import json
import math
import os
import shutil
import uuid
import zipfile
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from .fields import Arrays, damaged
from .schema import FORMAT, VERSION, check_header

_HEADER_ENTRY = "header"
# The two kinds that NumPy writes. For any other, zipfile inflates all that it reads, whatever size is asked.
_COMPRESSIONS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
# Nothing is saved compressed. A file that was compressed later may grow this many times, or to this size.
_MOST_INFLATION, _HARMLESS_BYTES = 100, 2**24


def write(path: str | os.PathLike[str], header: dict[str, Any], arrays: Arrays) -> None:
    """Replace the file that `path` leads to in one step, and keep its mode."""
    target = Path(os.path.realpath(path))
    text = json.dumps({**header, "format": FORMAT, "arrays": sorted(arrays)})
    entries: dict[str, Any] = {_HEADER_ENTRY: np.array(text), **arrays}
    partial = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with partial.open("wb") as file:
            with suppress(FileNotFoundError):
                shutil.copymode(target, partial)  # before there is anything in it to read
            np.savez(file, **entries)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def read(path: str | os.PathLike[str]) -> tuple[dict[str, Any], Arrays]:
    """The header and the entries that it lists."""
    with Path(path).open("rb") as file:
        room = max(_MOST_INFLATION * os.fstat(file.fileno()).st_size, _HARMLESS_BYTES)
        try:
            archive = zipfile.ZipFile(file)
            header = json.loads(_entry(archive, _HEADER_ENTRY, room).item())
            name, version = header["format"], header["version"]
        except Exception as error:  # zipfile and json raise a dozen kinds on bytes that are not theirs
            raise ValueError(
                f"{os.fspath(path)!r} is damaged, or is not a saved solver state: its entry 'header' cannot "
                "be read. Use an earlier checkpoint, or start the run again."
            ) from error
        if name != FORMAT or type(version) is not int or not 1 <= version <= VERSION:
            raise ValueError(
                f"{os.fspath(path)!r} has format {name!r:.80}, version {version!r:.20}; this release reads "
                f"{FORMAT!r} up to version {VERSION}. Upgrade scipy_linesearch_ext."
            )
        check_header(header, {"arrays": list})
        listed, arrays = [str(name) for name in header.pop("arrays")], {}
        present = Counter(name.removesuffix(".npy") for name in archive.namelist())
        expected = Counter({_HEADER_ENTRY, *listed})
        for faulty, fault in (
            (expected - present, "is missing"),
            (present - expected, "is not part of the format"),
        ):
            if faulty:
                raise damaged(min(faulty), fault)
        for name in dict.fromkeys(listed):
            arrays[name] = _entry(archive, name, room)
            room -= arrays[name].nbytes
    return header, arrays


def _entry(archive: zipfile.ZipFile, name: str, room: int) -> NDArray[Any]:
    """Unlike `numpy.load`, this tests the checksum first, and allocates nothing on the word of a header."""
    try:
        info = archive.getinfo(f"{name}.npy")
        if info.compress_type not in _COMPRESSIONS:
            raise ValueError("compressed in another way than NumPy's")
        if info.file_size > room:
            raise ValueError("too large for this file")
        with archive.open(info) as member:
            data = member.read(info.file_size + 1)
        stream = io.BytesIO(data)
        read_header = {(1, 0): npy.read_array_header_1_0, (2, 0): npy.read_array_header_2_0}
        shape, fortran_order, dtype = read_header[npy.read_magic(stream)](stream)
        if dtype.kind not in "biufU" or math.prod(shape) * dtype.itemsize != len(data) - stream.tell():
            raise ValueError("not the plain array that its header declares")
        return np.ndarray(shape, dtype, data, stream.tell(), order="F" if fortran_order else "C")
    except Exception as error:  # NumPy's parser lets even SyntaxError through
        raise damaged(name, "cannot be read") from error
