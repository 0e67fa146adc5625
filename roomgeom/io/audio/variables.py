"""The named arrays in a file that NumPy or MATLAB saved. Nothing in it is ever run."""

import math
import struct
import warnings
import zipfile
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from roomgeom.errors import InputError, MissingExtraError, ResourceError, RoomgeomError
from roomgeom.io.files import HEAD_BYTES, read_head, unreadable
from roomgeom.io.limits import check_memory

ARRAY_SUFFIXES = {".npy", ".npz", ".mat"}
FEWEST_SAMPLES = 64  # a shorter array holds positions or settings
MOST_VARIABLES = 10_000  # with each field of a struct and each cell counted
READ_AT_ONCE = 100_000  # bytes
LARGEST_UNLISTED = 10_000_000  # numbers
_MATLAB_HEADER, _COMPRESSED = 128, 15  # bytes, and the tag of a compressed variable
_MATLAB_NUMBERS = {"double", "single", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64))}
_NPY, _ZIP, _MATLAB, _MATLAB_HDF5 = b"\x93NUMPY", b"PK\x03\x04", b"MATLAB ", b"MATLAB 7.3"

Variables = Iterator[tuple[str, np.ndarray]]


def is_array_file(path: Path, head: bytes) -> bool:
    """Whether a file is NumPy's or MATLAB's. Only its name shows MATLAB's version 4."""
    return (
        head.startswith((_NPY, _MATLAB))
        or (head.startswith(_ZIP) and b".npy" in head)
        or path.suffix.lower() in ARRAY_SUFFIXES
    )


def read_variables(path: Path, wanted: Collection[str] = ()) -> dict[str, np.ndarray]:
    """The numeric arrays by name. Fields and cells are called as in `take.ir` and `rirs.2`.

    A large array that is not `wanted` may have only its shape and type, and zeros for its values.
    A small file can hold gigabytes, so sizes must be checked before anything is unpacked.
    """
    head = read_head(path)
    if head.startswith(_NPY):
        variables = _from_npy(path)
    elif head.startswith(_ZIP):
        variables = _from_npz(path, wanted)
    elif head.startswith(_MATLAB_HDF5):
        variables = _from_hdf5(path, wanted)
    elif head.startswith(b"# Created by Octave"):
        raise InputError(f"{path} is in Octave's text format. Save it again with save -v7.")
    else:
        variables = _from_mat(path, wanted)
    found: dict[str, np.ndarray] = {}
    try:
        with warnings.catch_warnings(action="ignore"):  # of variables that are not numbers
            for count, (name, values) in enumerate(variables):
                if count == MOST_VARIABLES:
                    raise _too_many(path)
                if values.dtype.kind in "fiuc":
                    found[name] = values
    except RoomgeomError:
        raise
    except MemoryError:
        raise ResourceError(f"{path} does not fit in memory. Save less of it.") from None
    except Exception as error:  # these libraries raise a dozen kinds on a damaged file
        if isinstance(error, OSError) and error.errno:
            raise unreadable(path, error) from error
        raise InputError(
            f"{path} is truncated, damaged, or not from NumPy or MATLAB ({error}). "
            "Copy or save it again."
        ) from error
    return found


def _from_npy(path: Path) -> Variables:
    try:
        yield "", np.load(path, mmap_mode="r")
    except ValueError as error:
        if "object" not in str(error).lower():
            raise
        raise _pickled(path) from None


def _from_npz(path: Path, wanted: Collection[str]) -> Variables:
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        sizes = {member.filename.removesuffix(".npy"): member.file_size for member in members}
        check_memory(str(path), sum(sizes.get(name, 0) for name in wanted))
        pickled, largest = False, 0
        for member in members:
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as file:
                shape, dtype = _npy_header(file)
                if dtype.hasobject:
                    pickled = True
                    continue
                file.seek(0)
                is_read = name in wanted or math.prod(shape) * dtype.itemsize <= READ_AT_ONCE
                values = np.lib.format.read_array(file) if is_read else _unread(shape, dtype)
            largest = max(largest, values.size)
            yield name, values
    if pickled and largest < FEWEST_SAMPLES:  # pickled notes beside the responses do no harm
        raise _pickled(path)


def _npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    return shape, dtype


def _unread(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """Zeros that take no memory."""
    return np.broadcast_to(np.zeros((), dtype), shape)


def _too_many(path: Path) -> InputError:
    return InputError(
        f"{path} holds more than the limit of {MOST_VARIABLES:,} variables. "
        "Save the responses by themselves."
    )


def _pickled(path: Path) -> InputError:
    return InputError(
        f"{path} holds pickled Python objects, which are unsafe to load. "
        "Pad the responses to one length, and save them as an array of numbers."
    )


def _from_mat(path: Path, wanted: Collection[str]) -> Variables:
    from scipy.io import loadmat, whosmat

    names = []
    with path.open("rb") as file:
        check_memory(str(path), _unpacked_size(file))
        for name, shape, kind in whosmat(file):
            size = math.prod(shape)
            if kind in ("cell", "struct") and size > MOST_VARIABLES:
                raise _too_many(path)
            # The list does not say which arrays are complex, so all but huge ones are read.
            if kind in _MATLAB_NUMBERS and size > LARGEST_UNLISTED and name not in wanted:
                yield name, _unread(shape, np.dtype(kind))
            elif kind not in ("sparse", "char"):
                names.append(name)
        content = loadmat(file, variable_names=names)
    for name, values in content.items():
        if not name.startswith("__"):
            yield from _unnested(name, values)


def _unpacked_size(file: IO[bytes]) -> int:
    """The bytes that the compressed variables of a MATLAB file say they unpack to."""
    header = file.read(_MATLAB_HEADER)
    order, size = {b"IM": "<", b"MI": ">"}.get(header[-2:]), 0
    while order and len(tag := file.read(8)) == 8:
        kind, length = struct.unpack(f"{order}II", tag)
        end = file.tell() + length
        if kind == _COMPRESSED:
            inner = zlib.decompressobj().decompress(file.read(min(length, HEAD_BYTES)), 8)
            size += struct.unpack(f"{order}II", inner)[1]
        file.seek(end)
    file.seek(0)
    return size


def _unnested(name: str, values: Any) -> Variables:
    if not isinstance(values, np.ndarray):  # a sparse matrix
        return
    if values.dtype.kind != "O" and not values.dtype.names:
        yield name, values
        return
    for label, item in _cells(name, values):
        if values.dtype.names:
            for field in values.dtype.names:
                yield from _unnested(f"{label}.{field}", item[field])
        else:
            yield from _unnested(label, item)


def _cells(name: str, cells: np.ndarray) -> Iterator[tuple[str, Any]]:
    """The items of a cell array or struct array, each with its indices after its name."""
    cells = cells.squeeze()
    for index in np.ndindex(cells.shape):
        yield ".".join([name, *(str(place + 1) for place in index)]), cells[index]


def _from_hdf5(path: Path, wanted: Collection[str]) -> Variables:
    try:
        import h5py
    except ImportError:
        raise MissingExtraError(f"Reading {path}, in MATLAB's format 7.3,", "matlab") from None

    def visit(name: str, node: Any) -> Variables:
        if "MATLAB_sparse" in node.attrs:  # a group, whose row indices are called "ir"
            return
        if isinstance(node, h5py.Group):
            for key in node:
                if key[0] != "#" and isinstance(node.get(key, getlink=True), h5py.HardLink):
                    yield from visit(f"{name}.{key}" if name else key, node[key])
        elif node.attrs.get("MATLAB_class") != b"char" and "MATLAB_empty" not in node.attrs:
            size, is_cell = node.size * node.dtype.itemsize, h5py.check_ref_dtype(node.dtype)
            if is_cell and node.size > MOST_VARIABLES:
                raise _too_many(path)
            if size > READ_AT_ONCE and name not in wanted:
                is_complex = node.dtype.names == ("real", "imag")
                yield (
                    name,
                    _unread(node.shape[::-1], np.dtype(complex if is_complex else node.dtype)),
                )
                return
            check_memory(str(path), size)
            values = np.asarray(node[()]).T  # HDF5 lists MATLAB's axes backwards
            if is_cell:
                for label, reference in _cells(name, values):
                    yield from visit(label, node.file[reference])
            elif values.dtype.names == ("real", "imag"):
                yield name, values["real"] + 1j * values["imag"]
            else:
                yield name, values

    with path.open("rb") as file, h5py.File(file, "r") as content:
        yield from visit("", content)
