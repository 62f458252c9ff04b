"""How results look. Each module has `describe(result)` and `plot(result, figure)`.

One with `as_json(result)` prints that in place of the whole result.
"""

from typing import TYPE_CHECKING, Any

from myodrive.analysis import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INPUT_UNIT = "the input's unit"
_SMALLER = {"V": {1e3: "mV", 1e6: "µV"}, "mA": {1e3: "µA", 1e6: "nA"}}


def emg_unit(result: Result, scale: float) -> tuple[float, str]:
    """The factor and the unit for showing EMG. A lab file's unit is unknown, and is not scaled."""
    unit = result.get("emg_unit")
    return (scale, _SMALLER[unit][scale]) if unit else (1, INPUT_UNIT)


def grid(figure: "Figure", rows: int, columns: int, **shared: Any) -> Any:
    """Axes by row and column, on a figure sized to hold them."""
    figure.set_size_inches(max(4.6 * columns, 10), 0.6 + 2.6 * rows)
    return figure.subplots(rows, columns, squeeze=False, **shared)
