"""The variables of a MATLAB 7.3 file, which is HDF5, in the form that SciPy gives older ones."""

import io
from typing import Any

import numpy as np

from pulsexr.io.formats.instruments.contents import require_count
from pulsexr.io.storage.files import File
from pulsexr.io.storage.urls import is_url
from pulsexr.model.errors import import_extra, listing, warn

MAX_VARIABLES = 10_000  # with the fields of structures and the cells of cell arrays

_READABLE = ("double", "single", "int", "uint", "logical", "char", "cell", "struct")


def read_variables(file: File) -> dict[str, Any]:
    """Read numbers, text, cells and structures. Other classes are left out, with a warning."""
    h5py = import_extra("h5py", "matlab")
    on_disk = type(file) is File and not is_url(file.location)
    with (
        open(file.location, "rb") if on_disk else io.BytesIO(file.read()) as stream,
        h5py.File(stream, "r") as root,
    ):
        # The sizes alone come first, so that a file past the limits is refused at once.
        sizes = _Reader(file, h5py)
        root.visititems(lambda _, node: sizes.count(1, getattr(node, "size", 0) or 0))
        reader = _Reader(file, h5py)
        variables = reader.value(root)
    if reader.left_out:
        warn(
            "dropped",
            f"{file}: left out {listing(reader.left_out)}, which only MATLAB can read.",
            file=file,
        )
    return variables


class _Reader:
    """Counts what it reads, since a small file can claim any size or refer to itself."""

    def __init__(self, file: File, h5py: Any) -> None:
        self._file, self._h5py = file, h5py
        self._variables = self._values = 0
        self.left_out: list[str] = []

    def value(self, node: Any) -> Any:
        self.count(1, 0)
        kind = node.attrs.get("MATLAB_class", b"struct")
        kind = kind.decode() if isinstance(kind, bytes) else str(kind)
        if kind.rstrip("0123456789") not in _READABLE or "MATLAB_sparse" in node.attrs:
            self.left_out.append(node.name.strip("/"))
            return None
        if isinstance(node, self._h5py.Group):
            names = [name for name in node if not name.startswith("#")]
            links = (node.get(name, getlink=True) for name in names)
            if not all(isinstance(link, self._h5py.HardLink) for link in links):
                raise ValueError("a variable lies in another file")
            return {name: self.value(node[name]) for name in names}
        return (
            np.empty(0) if node.attrs.get("MATLAB_empty") else self._array(node, kind)
        )

    def _array(self, node: Any, kind: str) -> Any:
        cells = self._h5py.check_ref_dtype(node.dtype) is not None
        if node.external or node.is_virtual or node.dtype.itemsize > 16:
            raise ValueError("this is no array of MATLAB's")
        self.count(node.size if cells else 0, node.size)
        array = np.asarray(node[()]).T  # MATLAB stores its columns first
        if cells:
            found = [self.value(node.file[cell]) for cell in array.ravel("F")]
            return found[0] if len(found) == 1 else found
        if kind == "char":
            rows = np.atleast_2d(array).astype("<u2")
            array = np.array(
                [row.tobytes().decode("utf-16-le", "replace") for row in rows]
            )
        return array.item() if array.size == 1 else array.squeeze()

    def count(self, variables: int, values: int) -> None:
        self._variables += variables
        self._values += values
        require_count(self._file, self._values)
        if self._variables > MAX_VARIABLES:
            raise self._file.error(
                f"it has over {MAX_VARIABLES:,} variables and cells, which is the limit. "
                "Save the signal alone."
            )
