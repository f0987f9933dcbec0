"""Where the three tables of a cohort go."""

from collections.abc import Mapping
from contextlib import ExitStack

import xarray as xr

from pulsexr.io.saving import ENDINGS, check_output, write
from pulsexr.io.storage.atomic import check_folder, staged
from pulsexr.io.storage.files import exists, is_folder
from pulsexr.io.storage.urls import is_url, local_path, suffix
from pulsexr.model.errors import OutputExistsError


def check_outputs(output: str, overwrite: bool) -> dict[str, str]:
    """Name the file of each table, and refuse what could not be saved."""
    output = output.rstrip("/\\") or output
    if ending := suffix(output):
        check_output(output, overwrite, (*ENDINGS, ""))
        stem = output[: -len(ending)]
        paths = {"hrv": output} | {
            n: f"{stem}_{n}{ending}" for n in ("groups", "files")
        }
    else:
        paths = {name: f"{output}/{name}.csv" for name in ("hrv", "groups", "files")}
        if not exists(check_folder(output)):
            return paths
        if not is_folder(output):
            raise OutputExistsError(f"{output} is a file, and no folder.", file=output)
    for path in paths.values():
        check_output(path, overwrite)
    return paths


def save_tables(
    tables: Mapping[str, xr.Dataset], paths: Mapping[str, str], overwrite: bool
) -> None:
    """Write all the tables first, so that a failure replaces none of them."""
    with ExitStack() as stack:
        for name, path in paths.items():
            if not is_url(path):
                local_path(path).parent.mkdir(exist_ok=True)
            scratch = stack.enter_context(staged(path, overwrite))
            write(tables[name], scratch, suffix(path))
