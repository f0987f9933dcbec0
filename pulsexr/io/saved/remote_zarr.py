"""A Zarr store at a URL, read with pulsexr's retries and error messages."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from typing import Any

from zarr.abc.store import Store

from pulsexr.io.storage.atomic import is_zarr
from pulsexr.io.storage.remote import list_folder, read_whole
from pulsexr.io.storage.urls import inside, name_of, split_url
from pulsexr.model.errors import warn

_METADATA = ("zarr.json", ".zgroup", ".zarray", ".zattrs", ".zmetadata")


class RemoteStore(Store):
    """A store that can only be read. Only a chunk that the server lacks counts as empty."""

    supports_writes = supports_deletes = False
    supports_listing = True

    def __init__(self, url: str) -> None:
        super().__init__(read_only=True)
        self.url = url

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RemoteStore) and other.url == self.url

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        """Read a chunk or a file of metadata, or give None if there is none."""
        if byte_range is not None:
            raise ValueError(
                "a store with shards cannot be read at a URL; copy it first"
            )
        data = await asyncio.to_thread(self._read, key)
        return None if data is None else prototype.buffer.from_bytes(data)

    def _read(self, key: str) -> bytes | None:
        try:
            return read_whole(inside(self.url, key))
        except FileNotFoundError:
            return None
        except PermissionError:
            if not self._refuses_absent_keys():
                raise
        if name_of(key) not in _METADATA:
            # Zarr leaves out a chunk that holds only gaps.
            warn(
                "missing",
                f"{split_url(self.url)[0]}: some parts are read as empty. The server does not say "
                "whether it lacks them or refuses them. To be sure, open a copy of the store.",
            )
        return None

    def _refuses_absent_keys(self) -> bool:
        """Recognise a bucket that may be read but not listed. It answers 403 for 404."""
        try:
            read_whole(inside(self.url, "no-such-key"))
        except PermissionError:
            return is_zarr(self.url)  # a lapsed permission refuses every key
        except FileNotFoundError:
            pass
        return False

    async def get_partial_values(
        self, prototype: Any, key_ranges: Iterable[Any]
    ) -> Any:
        """Read several chunks."""
        return [await self.get(key, prototype, part) for key, part in key_ranges]

    async def exists(self, key: str) -> bool:
        """Tell whether the store has this key."""
        return await asyncio.to_thread(self._read, key) is not None

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        """Yield the names that are directly in a group."""
        for entry in await asyncio.to_thread(list_folder, inside(self.url, prefix)):
            yield name_of(entry.url)

    def _refuse(self, *_: Any) -> Any:
        raise ValueError(f"{self.url} is open for reading only.")

    set = delete = list = list_prefix = _refuse  # type: ignore[assignment]
