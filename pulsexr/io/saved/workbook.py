"""Write tables as an Excel workbook, which is a zip file of XML (ECMA-376).

XlsxWriter and openpyxl work cell by cell, and need a third of a whole study's time for its
rates. Here each value of a column is formatted once, which takes a fifth of that.
"""

import datetime
import html
import math
import re
import zipfile
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pulsexr.model.errors import ArgumentError
from pulsexr.model.progress import counted

MAX_ROWS = 1_048_575  # below the header; Excel holds no more
MAX_COLUMNS = 16_384  # likewise
MAX_TEXT = 32_767  # letters in one cell; likewise

_CELLS_AT_ONCE = 200_000  # about 30 MB while they are text
_LARGE = 20_000_000  # cells, which may pass the 2 GB that a plain zip file allows
_DAY_ZERO = datetime.datetime(1899, 12, 30)
_FIRST_DATE = datetime.datetime(1900, 3, 1)  # Excel counts earlier days wrongly
# What XML cannot hold is written as _xHHHH_, and so is the _ of text that looks like that.
_ENCODED = re.compile(
    r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)"
)

_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-"
# Style 1 is that of a date. The rest is the least that Excel accepts.
_STYLES = (
    f'<styleSheet {_MAIN}><numFmts count="1">'
    '<numFmt numFmtId="164" formatCode="yyyy-mm-dd h:mm:ss"/></numFmts>'
    '<fonts count="1"><font><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>'
    '</cellStyleXfs><cellXfs count="2">'
    '<xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>'
    '<xf numFmtId="164" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>'
    '</cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/>'
    "</cellStyles></styleSheet>"
)
_FROZEN_HEADER = (
    '<sheetViews><sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" '
    'activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
)


def write_workbook(tables: Mapping[str, pd.DataFrame], path: str) -> None:
    """Write a sheet for each table. Text stays text, and is never a formula."""
    for table in tables.values():
        limits = zip(
            table.shape, (MAX_ROWS, MAX_COLUMNS), ("rows", "columns"), strict=True
        )
        for count, most, what in limits:
            if count > most:
                raise ArgumentError(
                    f"The table has {count:,} {what}, and a workbook holds {most:,}. "
                    "Save it as .csv or .nc."
                )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=2) as book:
        for name, text in _contents(_sheet_names([*tables])).items():
            with book.open(name, "w") as part:
                part.write((_XML + text).encode())
        for number, table in enumerate(tables.values(), 1):
            name, large = f"xl/worksheets/sheet{number}.xml", table.size > _LARGE
            with book.open(name, "w", force_zip64=large) as part:
                for text in _sheet(table):
                    part.write(text.encode())


def _sheet_names(wanted: list[str]) -> list[str]:
    """Give names that Excel allows: short, without some signs, and different in any case."""
    names: list[str] = []
    for number, name in enumerate(wanted, 1):
        name = re.sub(r"[][:*?/\\'\x00-\x1f]", "_", name)[:31]
        taken = name.casefold() in map(str.casefold, names)
        names.append(f"{name[:26]} {number}" if taken else name)
    return names


def _contents(names: list[str]) -> dict[str, str]:
    """Give the parts of the file that say what it holds."""
    parts = [("worksheet", f"worksheets/sheet{i + 1}.xml") for i in range(len(names))]
    parts.append(("styles", "styles.xml"))
    types = "".join(
        f'<Override PartName="/xl/{part}" '
        f'ContentType="{_TYPE}officedocument.spreadsheetml.{kind}+xml"/>'
        for kind, part in [("sheet.main", "workbook.xml"), *parts]
    )
    sheets = "".join(
        f'<sheet name="{html.escape(name)}" sheetId="{i}" r:id="rId{i}"/>'
        for i, name in enumerate(names, 1)
    )
    return {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{_TYPE}package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>',
        "_rels/.rels": _relations([("officeDocument", "xl/workbook.xml")]),
        "xl/_rels/workbook.xml.rels": _relations(parts),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_RELATIONS}"><bookViews>'
        f"<workbookView/></bookViews><sheets>{sheets}</sheets></workbook>",
        "xl/styles.xml": _STYLES,
    }


def _relations(parts: list[tuple[str, str]]) -> str:
    lines = "".join(
        f'<Relationship Id="rId{i}" Type="{_RELATIONS}/{kind}" Target="{part}"/>'
        for i, (kind, part) in enumerate(parts, 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{lines}</Relationships>'


def _sheet(table: pd.DataFrame) -> Iterator[str]:
    letters, widths = [*map(_letters, range(1, table.shape[1] + 1))], ""
    for i, (label, kind) in enumerate(table.dtypes.items(), 1):
        width = min(max(len(str(label)) + 2, 12 if kind.kind in "biuf" else 20), 40)
        widths += f'<col min="{i}" max="{i}" width="{width}" customWidth="1"/>'
    yield (
        f'{_XML}<worksheet {_MAIN}><dimension ref="A1:{letters[-1]}{len(table) + 1}"/>'
        f"{_FROZEN_HEADER}<cols>{widths}</cols><sheetData>"
    )
    yield _rows(pd.DataFrame([[*map(str, table.columns)]]), letters, 1)
    step = _CELLS_AT_ONCE // len(letters)
    for first in counted(
        range(0, len(table), step), "parts of the workbook are written"
    ):
        yield _rows(table.iloc[first : first + step], letters, first + 2)
    yield "</sheetData></worksheet>"


def _letters(column: int) -> str:
    """Name a column: A for the first, AA for the 27th."""
    before, last = divmod(column - 1, 26)
    return (_letters(before) if before else "") + chr(ord("A") + last)


def _rows(table: pd.DataFrame, letters: list[str], first: int) -> str:
    numbers = [*map(str, range(first, first + len(table)))]
    columns = [
        [
            cell and f'<c r="{letter}{number}"{cell}</c>'
            for number, cell in zip(numbers, _cells(column), strict=True)
        ]
        for letter, (_, column) in zip(letters, table.items(), strict=True)
    ]
    return "".join(
        f'<row r="{number}">{"".join(cells)}</row>'
        for number, *cells in zip(numbers, *columns, strict=True)
    )


def _cells(column: pd.Series) -> list[str]:
    """Give what follows the name of each cell. An empty one gets nothing."""
    if column.dtype.kind == "m":
        column = column.dt.total_seconds()
    elif isinstance(column.dtype, pd.DatetimeTZDtype):
        column = column.dt.tz_convert(None)
    if (
        column.dtype == object
    ):  # here 1 and True are equal, and must not become one value
        return ["" if pd.isna(value) else _cell(value) for value in column]
    codes, values = pd.factorize(column)
    return np.array([*map(_cell, values.tolist()), ""], object)[codes].tolist()


def _cell(value: Any) -> str:
    if isinstance(value, (bool, np.bool_)):
        return f' t="b"><v>{int(value)}</v>'
    if isinstance(value, (float, int, np.number)) and math.isfinite(value):
        return f"><v>{value}</v>"
    if isinstance(value, datetime.datetime) and value >= _FIRST_DATE:
        since = pd.Timestamp(value).to_pydatetime(warn=False) - _DAY_ZERO
        return f' s="1"><v>{since / datetime.timedelta(days=1)}</v>'
    if len(text := str(value)) > MAX_TEXT:
        raise ArgumentError(
            f"A cell of a workbook holds {MAX_TEXT:,} letters. Save this as .csv."
        )
    text = _ENCODED.sub(
        lambda found: f"_x{ord(found[0]):04X}_", html.escape(text, False)
    )
    return f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'
