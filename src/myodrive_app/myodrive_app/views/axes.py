"""Keeps a plot from magnifying noise until it looks like a signal."""

from typing import Any

_LEAST_SPANS = {"N": 2, "N·m": 1, "deg": 20, "µV": 20, "nA": 20, "mA": 10, "rpm": 20, "W": 5}


def show_at_least(axes: Any, *values: float) -> None:
    """Widens the vertical axis until it holds these, with a margin."""
    margin = 0.05 * (max(values) - min(values))
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, min(values) - margin), max(high, max(values) + margin))


def keep_noise_small(page: Any) -> None:
    """Gives each vertical axis a least span, by the unit at the end of its label."""
    for axes in page.axes:
        least = _LEAST_SPANS.get(axes.get_ylabel().rpartition(", ")[2], 0)
        low, high = axes.get_ylim()
        if high - low < least:
            start = 0 if low >= 0 and high <= least else (low + high - least) / 2
            axes.set_ylim(start, start + least)
