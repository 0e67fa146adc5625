"""The named arrays in a file that NumPy or MATLAB saved. Nothing in it is ever run."""

import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from roomgeom.errors import InputError, MissingExtraError, ResourceError, RoomgeomError
from roomgeom.io.files import read_head, unreadable
from roomgeom.io.limits import check_memory

ARRAY_SUFFIXES = {".npy", ".npz", ".mat"}
FEWEST_SAMPLES = 64  # a shorter array holds positions or settings
MOST_VARIABLES = 10_000  # with each field of a struct and each cell counted
_NPY, _ZIP, _MATLAB, _MATLAB_HDF5 = b"\x93NUMPY", b"PK\x03\x04", b"MATLAB ", b"MATLAB 7.3"

Variables = Iterator[tuple[str, np.ndarray]]


def is_array_file(path: Path, head: bytes) -> bool:
    """Whether a file is NumPy's or MATLAB's. Only its name shows MATLAB's version 4."""
    return (
        head.startswith((_NPY, _MATLAB))
        or (head.startswith(_ZIP) and b".npy" in head)
        or path.suffix.lower() in ARRAY_SUFFIXES
    )


def read_variables(path: Path) -> dict[str, np.ndarray]:
    """The numeric arrays by name. Fields and cells are called as in `take.ir` and `rirs.2`."""
    head = read_head(path)
    if head.startswith(_NPY):
        variables = _from_npy(path)
    elif head.startswith(_ZIP):
        variables = _from_npz(path)
    elif head.startswith(_MATLAB_HDF5):
        variables = _from_hdf5(path)
    elif head.startswith(b"# Created by Octave"):
        raise InputError(f"{path} is in Octave's text format. Save it again with save -v7.")
    else:
        variables = _from_mat(path)
    found: dict[str, np.ndarray] = {}
    try:
        with warnings.catch_warnings(action="ignore"):  # of variables that are not numbers
            for count, (name, values) in enumerate(variables):
                if count == MOST_VARIABLES:
                    raise InputError(
                        f"{path} holds more than the limit of {MOST_VARIABLES:,} variables. "
                        "Save the responses by themselves."
                    )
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


def _from_npz(path: Path) -> Variables:
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        check_memory(str(path), sum(member.file_size for member in members))
        pickled, largest = False, 0
        for member in members:
            with archive.open(member) as file:
                try:
                    values = np.lib.format.read_array(file)
                except ValueError as error:
                    if "pickle" not in str(error):
                        raise
                    pickled = True
                    continue
            largest = max(largest, values.size)
            yield member.filename.removesuffix(".npy"), values
    if pickled and largest < FEWEST_SAMPLES:  # pickled notes beside the responses do no harm
        raise _pickled(path)


def _pickled(path: Path) -> InputError:
    return InputError(
        f"{path} holds pickled Python objects, which are unsafe to load. "
        "Pad the responses to one length, and save them as an array of numbers."
    )


def _from_mat(path: Path) -> Variables:
    from scipy.io import loadmat

    with path.open("rb") as file:
        content = loadmat(file)
    for name, values in content.items():
        if not name.startswith("__"):
            yield from _unnested(name, values)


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


def _from_hdf5(path: Path) -> Variables:
    try:
        import h5py
    except ImportError:
        raise MissingExtraError(f"Reading {path}, in MATLAB's format 7.3,", "matlab") from None

    def visit(name: str, node: Any) -> Variables:
        if isinstance(node, h5py.Group):
            for key in node:
                if key[0] != "#" and isinstance(node.get(key, getlink=True), h5py.HardLink):
                    yield from visit(f"{name}.{key}" if name else key, node[key])
        elif node.attrs.get("MATLAB_class") != b"char" and "MATLAB_empty" not in node.attrs:
            check_memory(str(path), node.size * node.dtype.itemsize)
            values = np.asarray(node[()]).T  # HDF5 lists MATLAB's axes backwards
            if h5py.check_ref_dtype(node.dtype):
                for label, reference in _cells(name, values):
                    yield from visit(label, node.file[reference])
            elif values.dtype.names == ("real", "imag"):
                yield name, values["real"] + 1j * values["imag"]
            else:
                yield name, values

    with path.open("rb") as file, h5py.File(file, "r") as content:
        yield from visit("", content)
