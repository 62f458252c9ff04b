"""CSV and other delimited text, as loggers, people and spreadsheets write it."""

import csv
import math
import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from myodrive.errors import MyodriveError
from myodrive.records import Floats
from myodrive.text import read_text
from myodrive_devices.files.recording import Columns

SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".asc")

_UNIT = re.compile(
    r"[(\[]?([mµun]?(s|sec|seconds?|V|volts?|A)|N|N.?m|deg(rees)?|°|rpm|Hz|a\.?u\.?|%|-|)[)\]]?",
    re.I,
)
_NO_VALUE = re.compile(r"|nan|n/?a|#[A-Z/0]+[!?]|#N/A", re.I)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")

Row = tuple[int, list[str]]


def read_delimited(path: Path) -> Columns:
    lines = read_text(path, legacy=True).splitlines()
    delimiter = _delimiter(lines)
    rows = _rows(lines, delimiter, path)
    first = _first_data_row(rows)
    if first is None:
        raise MyodriveError(f"{path} holds no rows of numbers; give a table of samples")
    body = rows[first:]
    names = _names(rows[:first], max(len(cells) for _, cells in body[:100]), path)

    for number, cells in body:
        if len(cells) > len(names):
            raise MyodriveError(
                f"{path}, line {number}: {len(cells)} cells under {len(names)} columns; mend it"
            )
    columns = Columns(hole=_hole(lines, body))
    for k, name in enumerate(names):
        cells = [row[k] if k < len(row) else "" for _, row in body]
        values = _numbers(cells)
        name = columns.add(name, values)
        bad = np.flatnonzero(~np.isfinite(values)).tolist()
        if with_comma := [j for j, cell in enumerate(cells) if "," in cell]:
            # 1,234 may be a thousand or one: only the rest of the column can tell.
            mixed = any("." in cell for cell in cells)
            if mixed or all(_GROUPED.fullmatch(cells[j]) for j in with_comma):
                bad = bad or with_comma
        if bad:
            columns.faults[name] = (
                f"line {body[bad[0]][0]}: '{name}' holds {cells[bad[0]]!r}, not a plain number; "
                "mend it, or choose other columns with --channel"
            )
    return columns


def _hole(lines: list[str], body: list[Row]) -> int | None:
    """The first line where samples may be missing: only delimiters, or several blank lines."""
    for (number, _), (following, _) in pairwise(body):
        between = lines[number : following - 1]
        if len(between) > 2 or any(re.fullmatch(r"[\s,;|]*[,;|\t]\s*", line) for line in between):
            return number + 1
    return None


def _delimiter(lines: list[str]) -> str:
    """Judged on the last lines, which hold numbers where the first may hold anything."""
    last = [line.strip() for line in lines[-200:] if re.search(r"\d", line)]

    def most(pattern: str) -> bool:
        return sum(bool(re.search(pattern, line)) for line in last) > len(last) / 2

    for delimiter in "\t;|":
        if most(re.escape(delimiter)):
            return delimiter
    if most(r"^[-+\d.,eE]*\d( +[-+\d.,eE]*\d)+$"):
        return " "
    # In a lone column with decimal commas, some fraction begins with a zero; no whole number does.
    lone = most(r"^[-+]?\d+,\d+([eE][-+]?\d+)?$") and any(re.search(r",0\d", line) for line in last)
    return "," if most(",") and not lone else " " if most(" ") else ";"


def _rows(lines: list[str], delimiter: str, path: Path) -> list[Row]:
    """Line numbers and trimmed cells, without blank lines, comments or trailing empty cells."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            comment = (
                rows and cells and cells[0].startswith("#") and not _NO_VALUE.fullmatch(cells[0])
            )
            if cells and not comment:
                rows.append((reader.line_num, cells))
    except csv.Error as error:
        raise MyodriveError(f"{path}, line {reader.line_num}: {error}; mend it") from error
    return rows


def _first_data_row(rows: list[Row]) -> int | None:
    """The first row with as many numbers as the table has columns of numbers."""
    counts = [sum(not math.isnan(_number(c)) for c in cells) for _, cells in rows[:200]]
    if not any(counts):
        return None
    first = counts.index(int(np.percentile([c for c in counts if c], 50, method="higher")))
    # A first row with a hole in it is still data, and its hole must be reported.
    while first and counts[first - 1]:
        cells = rows[first - 1][1]
        under_names = first > 1 and len(rows[first - 2][1]) >= len(rows[first][1]) > 1
        if not (under_names or _NO_VALUE.fullmatch(cells[0]) or not math.isnan(_number(cells[0]))):
            break
        first -= 1
    return first


def _names(head: list[Row], width: int, path: Path) -> list[str]:
    rows = [cells for _, cells in head]
    units: list[str] = []
    if len(rows) > 1 and _holds_units(rows[-1], rows[-2], width):
        units = rows.pop()
    if not rows:
        return [f"ch{k}" for k in range(1, width + 1)]
    if len(rows[-1]) < width:
        raise MyodriveError(
            f"{path}, line {head[len(rows) - 1][0]}: {len(rows[-1])} names for {width} columns; "
            "name every column, and keep decimal commas out of a comma-separated file"
        )
    names = [cell.lstrip("# ").removeprefix("'") for cell in rows[-1]]
    for k, unit in enumerate(units[: len(names)]):
        if names[k].lower() in ("t", "time"):
            names[k] = f"{names[k]} {unit}".strip()
    return names


def _holds_units(row: list[str], above: list[str], width: int) -> bool:
    if len(above) < width:  # a title, so this row has the names
        return False
    known = [bool(_UNIT.fullmatch(cell)) for cell in row]
    return all(known) or (above[0].lower() in ("t", "time") and known[0])


def _numbers(cells: list[str]) -> Floats:
    try:
        return np.array(cells, dtype=np.float64)
    except ValueError:
        return np.array([_number(cell) for cell in cells])


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return math.nan
