"""Results that wait in a temporary file, so that a year needs no more memory than a day."""

import tempfile
import weakref
from typing import Any

import numpy as np
from xarray.backends import BackendArray
from xarray.core import indexing


class ScratchArray(BackendArray):
    """An array over (channel, time) that is written and read by stretches of time.

    It serves one thread. The file has no name, so even a killed run leaves nothing behind.
    """

    def __init__(self, shape: tuple[int, int], dtype: Any) -> None:
        self.shape, self.dtype = shape, np.dtype(dtype)
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def lazy(self) -> Any:
        """Give the data of an xarray variable, which reads only what is asked of it."""
        return indexing.LazilyIndexedArray(self)

    def __setitem__(self, key: tuple[slice, slice], values: np.ndarray) -> None:
        try:
            self._seek(key[1].start)
            self._file.write(np.ascontiguousarray(values.T, self.dtype).data)
            self._file.flush()
        except OSError as error:
            raise OSError(
                error.errno,
                f"{error.strerror}: {tempfile.gettempdir()}. That is the temporary folder; "
                "set TMPDIR to another.",
            ) from None

    def __getitem__(self, key: Any) -> np.ndarray:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.BASIC, self._read
        )

    def _read(self, key: tuple[Any, Any]) -> np.ndarray:
        times = np.arange(self.shape[1])[key[1]]
        first, stop = times.min(initial=self.shape[1]), times.max(initial=-1) + 1
        rows = np.empty((max(stop - first, 0), self.shape[0]), self.dtype)
        self._seek(first)
        if self._file.readinto(rows.data) != rows.nbytes:
            raise OSError("A temporary file with results was cut short. Run again.")
        return (rows if times.size == len(rows) > 1 else rows[times - first]).T[key[0]]

    def _seek(self, time: int) -> None:
        self._file.seek(int(time) * self.shape[0] * self.dtype.itemsize)
