"""How results look. Each module has `describe(result)` and `plot(result, figure)`.

One with `as_json(result)` prints that in place of the whole result.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def grid(figure: "Figure", rows: int, columns: int, **shared: Any) -> Any:
    """Axes by row and column, on a figure sized to hold them."""
    figure.set_size_inches(max(4.6 * columns, 10), 0.6 + 2.6 * rows)
    return figure.subplots(rows, columns, squeeze=False, **shared)
