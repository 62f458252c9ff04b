"""CSV and other delimited text, as loggers, people and spreadsheets write it."""

import csv
import math
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np

from myodrive.bounds import MAX_TEXT_BYTES
from myodrive.errors import MyodriveError
from myodrive.files.recording import Columns, check_channels
from myodrive.files.spool import BATCH_ROWS, Spool, Spooled
from myodrive.records import Floats
from myodrive.text import check_size, lines_of, table_encoding

SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".asc")

_UNIT = re.compile(
    r"[(\[]?([mµun]?(s|sec|seconds?|V|volts?|A)|N|N.?m|deg(rees)?|°|rpm|Hz|a\.?u\.?|%|-|)[)\]]?",
    re.I,
)
_NO_VALUE = re.compile(r"|nan|n/?a|#[A-Z/0]+[!?]|#N/A", re.I)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")

_HEAD_ROWS = 300

Row = tuple[int, list[str]]


def read_delimited(path: Path) -> Columns:
    check_size(path, MAX_TEXT_BYTES, "split it")
    encoding, holes = table_encoding(path), list[int]()
    delimiter = _delimiter(list(deque(lines_of(path, encoding), 200)))
    rows = _rows(lines_of(path, encoding), delimiter, path, holes)
    head = list(islice(rows, _HEAD_ROWS))
    first = _first_data_row(head)
    if first is None:
        raise MyodriveError(f"{path} holds no rows of numbers; give a table of samples")
    names = _names(head[:first], max(len(cells) for _, cells in head[first:][:100]), path)
    check_channels(len(names), path)

    spool, checks = Spool(len(names)), [_ColumnCheck() for _ in names]
    body = chain(head[first:], rows)
    while batch := list(islice(body, BATCH_ROWS)):
        numbers = [number for number, _ in batch]
        columns = zip(*(_filled(row, len(names), path) for row in batch), strict=True)
        spool.append(
            np.array([c.read(each, numbers) for c, each in zip(checks, columns, strict=True)])
        )

    table = Columns(hole=next((line for line in holes if line > head[first][0]), None))
    for k, (name, check) in enumerate(zip(names, checks, strict=True)):
        name = table.add(name, Spooled(spool, k))
        if bad := check.first_fault:
            table.faults[name] = (
                f"line {bad[0]}: '{name}' holds {bad[1]!r:.60}, not a plain number; "
                "mend it, or choose other columns with --channel"
            )
    return table


def _filled(row: Row, width: int, path: Path) -> list[str]:
    number, cells = row
    if len(cells) > width:
        raise MyodriveError(
            f"{path}, line {number}: {len(cells)} cells under {width} columns; mend it"
        )
    return cells + [""] * (width - len(cells))


class _ColumnCheck:
    def __init__(self) -> None:
        self._first_bad: tuple[int, str] | None = None
        self._first_comma: tuple[int, str] | None = None
        self._has_point, self._all_grouped = False, True

    @property
    def first_fault(self) -> tuple[int, str] | None:
        """Its line and cell."""
        # 1,234 may be a thousand or one: only the rest of the column can tell.
        doubtful = self._first_comma if self._has_point or self._all_grouped else None
        return self._first_bad or doubtful

    def read(self, cells: Sequence[str], lines: list[int]) -> Floats:
        values, text = _numbers(cells), "".join(cells)
        for k in np.flatnonzero(~np.isfinite(values))[:1]:
            self._first_bad = self._first_bad or (lines[k], cells[k])
        self._has_point |= "." in text
        if "," in text:
            commas = [(line, cell) for line, cell in zip(lines, cells, strict=True) if "," in cell]
            self._first_comma = self._first_comma or commas[0]
            self._all_grouped &= all(_GROUPED.fullmatch(cell) for _, cell in commas)
        return values


def _delimiter(lines: list[str]) -> str:
    """Judged on the last lines, which hold numbers where the first may hold anything."""
    last = [line.strip() for line in lines if re.search(r"\d", line)]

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


def _rows(lines: Iterable[str], delimiter: str, path: Path, holes: list[int]) -> Iterator[Row]:
    """Line numbers and trimmed cells, without blank lines, comments or trailing empty cells.

    `holes` gets the first lines where samples may be missing: only delimiters, or several blanks.
    """
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    last, emptied = 0, False
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if not cells:
                emptied |= len(raw) > 1 and delimiter != " "
            elif not (last and cells[0].startswith("#") and not _NO_VALUE.fullmatch(cells[0])):
                if (emptied or reader.line_num - last > 3) and len(holes) <= _HEAD_ROWS:
                    holes.append(last + 1)
                last, emptied = reader.line_num, False
                yield last, cells
    except csv.Error as error:
        raise MyodriveError(f"{path}, line {reader.line_num}: {error}; mend it") from error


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


def _numbers(cells: Sequence[str]) -> Floats:
    try:
        return np.array(cells, dtype=np.float64)
    except ValueError:
        return np.array([_number(cell) for cell in cells])


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return math.nan
