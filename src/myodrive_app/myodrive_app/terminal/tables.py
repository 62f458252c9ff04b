"""Terminal output with one look."""

import math

from rich import box
from rich.console import Console
from rich.table import Table


def console() -> Console:
    """Names from users' files stay plain text, and a pipe gets unwrapped lines."""
    terminal = Console(markup=False, highlight=False, emoji=False)
    if not terminal.is_terminal:
        terminal.width = 200
    return terminal


def table(first: str, *numbers: str, last: str | None = None) -> Table:
    """A column of names, columns of figures, and perhaps one of words."""
    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    result.add_column(first, overflow="fold")
    for heading in numbers:
        result.add_column(heading, justify="right")
    if last:
        result.add_column(last)
    return result


def figure(value: float | None, form: str = ".3g") -> str:
    """A number for a table, or a dash where there is none."""
    return "–" if value is None or not math.isfinite(value) else format(value, form)
