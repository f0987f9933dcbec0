"""``settings.toml``: every option of a study, from which it can be repeated."""

import datetime
import difflib
import glob
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import tomli_w
import xarray as xr

from pulsexr.io.formats.temperature import read_temperature
from pulsexr.io.storage.files import one_file
from pulsexr.io.storage.urls import Location, is_url, is_web, local_path, split_url
from pulsexr.model.errors import FormatError, listing
from pulsexr.model.version import __version__
from pulsexr.thermal.summary import limits

FORMAT = 1
IN_MEMORY = "in memory"  # stands for a table or a log that was given without a file
# The options that name files. A sensor may also name a column of the sheet.
FILES = ("source", "animals", "edits", "phases", "temperature", "sensors")
_ALIKE = 0.8  # difflib's ratio from which one name may be a mistyped other
_SEVERAL = ("source", "temperature")

_HEADING = """\
# The options of this study, as pulsexr.batch.study names them. To repeat the study, run:
#     pulsexr study --settings settings.toml -o again
# Files are looked for in working_folder, which counts from the folder of this file.
# These options were not used: {unused}

"""


def settings_text(options: Mapping[str, Any], folder: str) -> bytes:
    """Write the options for a file in that folder. It holds no password of an address."""
    own: dict[str, Any] = {"pulsexr_version": __version__, "settings_format": FORMAT}
    own["working_folder"] = _relative(os.getcwd(), folder)
    used = {name: _plain(v) for name, v in options.items() if v is not None}
    unused = ", ".join(name for name in options if name not in used)
    return (_HEADING.format(unused=unused) + tomli_w.dumps(own | used)).encode()


def _relative(path: str, start: str) -> str:
    try:
        return (
            "." if is_url(start) else os.path.relpath(path, start).replace(os.sep, "/")
        )
    except ValueError:  # on another drive of Windows
        return path


def _plain(value: Any) -> Any:
    """Give what TOML can hold. It has no None, so an open end of a range is empty text."""
    if isinstance(value, pd.DataFrame | xr.Dataset | xr.DataArray):
        return IN_MEMORY
    if isinstance(value, Mapping):
        return {str(key): _plain(v) for key, v in value.items() if v is not None}
    if isinstance(value, list | tuple | set | np.ndarray | pd.Index | pd.Series):
        return [_plain(item) for item in value]
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return pd.Timedelta(value).total_seconds()
    if isinstance(value, bool | int | float | np.number | np.bool_):
        return np.asarray(value).item()
    text = "" if value is None else str(value)
    text = split_url(text)[0] if is_web(text) else text
    return re.sub(r"://[^/@]*@", "://", text)


def read_settings(path: Location, defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Give the options in a file, with paths that hold from the current folder.

    `defaults` are those of a study, by which typing errors are found.
    """
    try:
        options = tomllib.loads(one_file(path).read().decode("utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        raise FormatError(
            f"{path} is not a file of settings, as a study writes it: {error}.",
            file=path,
        ) from None
    version = options.pop("pulsexr_version", "a later version")
    if options.pop("settings_format", FORMAT) != FORMAT:
        raise FormatError(
            f"{path} was written by pulsexr {version}. Upgrade pulsexr to read it.",
            file=path,
        )
    _check(options, defaults, path)
    home = "." if is_url(path) else os.path.dirname(local_path(path))
    # The file may have been copied to where the data are.
    bases = os.path.join(home, str(options.pop("working_folder", "."))), ".", home
    options = _mapped(options, lambda text: text or None)
    files = {name: options[name] for name in FILES if name in options}
    if lost := [name for name in files if IN_MEMORY in _texts(files[name])]:
        raise FormatError(
            f"{path}: {listing(lost)} was given in Python, and not as a file. Save it, and "
            "write the name of its file in the settings.",
            file=path,
        )
    base = max(bases, key=lambda b: sum(bool(_from(b, text)) for text in _texts(files)))
    return options | _mapped(files, lambda text: _from(base, text) or text)


def _check(
    options: dict[str, Any], defaults: Mapping[str, Any], path: Location
) -> None:
    """Refuse what a person may have typed wrongly, and a study would not explain."""
    problems = [
        f"{name} is no setting of a study"
        for name in ("output", "overwrite", "progress")
        if name in options
    ]
    for name, function in (
        ("limit_options", limits),
        ("temperature_options", read_temperature),
    ):
        known, own = function.__kwdefaults__ or {}, options.get(name, {})
        if not isinstance(own, dict) or (own := {*own} - {*known}):
            problems.append(f"[{name}] takes {listing(known, 20)}, and not {own}")
    for name in (name for name in FILES if name in options):
        kinds = dict if name == "sensors" else str | list if name in _SEVERAL else str
        if not isinstance(options[name], kinds):
            problems.append(f"{name} does not name files")
    for name, value in options.items():
        if isinstance(defaults.get(name), bool) and not isinstance(value, bool):
            problems.append(f"{name} must be true or false, without quotes")
        # The readers have further options, so only a near miss is sure to be an error.
        if name not in defaults and (
            meant := difflib.get_close_matches(name, defaults, 1, _ALIKE)
        ):
            problems.append(f"there is no setting {name}, but there is {meant[0]}")
    if problems:
        raise FormatError(f"{path}: {problems[0]}. Correct that line.", file=path)


def _from(base: str, name: str) -> str:
    """Give the path of a file that is named from `base`; nothing if it is not there."""
    path = os.path.normpath(os.path.join(base, name))
    return (
        path if not is_url(name) and (os.path.exists(path) or glob.glob(path)) else ""
    )


def _mapped(value: Any, change: Callable[[str], Any]) -> Any:
    """Change each text, however deep it lies."""
    if isinstance(value, dict):
        return {key: _mapped(item, change) for key, item in value.items()}
    if isinstance(value, list):
        return [_mapped(item, change) for item in value]
    return change(value) if isinstance(value, str) else value


def _texts(value: Any) -> list[str]:
    found: list[str] = []
    _mapped(value, found.append)
    return found


def comparable(
    options: Mapping[str, Any], defaults: Mapping[str, Any]
) -> dict[str, Any]:
    """Give the options that are not at their default, as plain data.

    Files count by their names, since the folder of a study may be moved.
    """
    found = {}
    for name, value in options.items():
        if value is None:
            continue
        value, usual = _plain(value), _plain(defaults.get(name))
        if isinstance(value, dict) and isinstance(usual, dict):
            value = {key: v for key, v in value.items() if v != usual.get(key)}
        if name in FILES:
            value = _mapped(value, lambda text: os.path.basename(text.rstrip("/\\")))
        if value not in (usual, {}):
            found[name] = value
    return found
