"""myodrive analyze tracking"""

from collections.abc import Iterator
from typing import Any

from rich.console import RenderableType

from myodrive.analysis import Result
from myodrive_app.terminal.tables import table
from myodrive_app.views import grid


def describe(result: Result) -> Iterator[RenderableType]:
    rows = table("step", "length", "in range", "exits", "RMS error")
    for step in result["steps"]:
        rows.add_row(
            _name(step),
            f"{step['duration_s']:.1f} s",
            f"{step['in_range_percent']:.0f} %",
            str(step["exits"]),
            f"{step['rms_error_percent']:.1f} %",
        )
    yield rows


def plot(result: Result, page: Any) -> None:
    axes = grid(page, len(result["steps"]), 1, sharey=True)[:, 0]
    for each, step in zip(axes, result["steps"], strict=True):
        time_s, target, margin = step["time_s"], 100 * step["target"], 100 * step["margin"]
        each.fill_between(time_s, target - margin, target + margin, color="C2", alpha=0.2, lw=0)
        each.plot(time_s, target, "C2", label="target and margin")
        each.plot(time_s, 100 * step["actual"], "k", label=step["sensor"])
        scores = (
            f"{step['in_range_percent']:.0f} % in range, error {step['rms_error_percent']:.1f} %"
        )
        each.set(title=f"{_name(step)}: {scores}", ylabel="% of the range")
    axes[0].legend()
    axes[-1].set(xlabel="s into the step")


def _name(step: Result) -> str:
    return str(step["name"]) + ("" if step["complete"] else " (cut short)")
