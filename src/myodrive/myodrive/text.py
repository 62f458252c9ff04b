"""Text files as editors and spreadsheets save them."""

import codecs
from pathlib import Path

from myodrive.errors import MyodriveError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, legacy: bool = False) -> str:
    """Read UTF-8, or the encoding that a byte-order mark names.

    `legacy` reads anything else as Windows-1252. That is for tables, whose digits it cannot change.
    """
    try:
        data = path.read_bytes()
    except OSError as error:
        raise MyodriveError(f"cannot read {path}: {error.strerror}; check the path") from error
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if legacy and b"\0" not in data:
            return data.decode("cp1252", errors="replace")
        line = data.count(b"\n", 0, error.start) + 1
        raise MyodriveError(f"{path}, line {line}: not UTF-8 text; save it as UTF-8") from error
    if "\0" in text:
        raise MyodriveError(f"{path} is not UTF-8 text; save it as UTF-8")
    return text
