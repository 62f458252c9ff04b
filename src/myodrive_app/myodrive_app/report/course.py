"""A trial's signals over time, thinned so that one of any length fits a page."""

from collections import defaultdict
from typing import Any

import numpy as np

from myodrive.analysis import Result
from myodrive.records import (
    MIN_CONFIDENCE,
    STEP_S,
    Crank,
    Drive,
    ErgotrainerState,
    Readings,
    StimDelivered,
)
from myodrive.safety.gate import FAULT
from myodrive.setup import Setup
from myodrive_app.recordings.statistics import GAP, Mean

_MOST_BINS = 1500


class _Line:
    """Means over bins, which double in length whenever there are too many."""

    def __init__(self) -> None:
        self._bin_s = 5 * STEP_S
        self._bins: dict[int, Mean] = defaultdict(Mean)

    def add(self, time_s: float, value: float) -> None:
        if not 0 <= time_s < 1e7:
            return
        while time_s > _MOST_BINS * self._bin_s:
            narrow, self._bins, self._bin_s = self._bins, defaultdict(Mean), 2 * self._bin_s
            for k, mean in narrow.items():
                self._bins[k // 2].total += mean.total
                self._bins[k // 2].count += mean.count
        self._bins[int(time_s / self._bin_s)].add(value)

    def points(self) -> tuple[Any, Any]:
        """NaN where there was nothing."""
        means = np.full(max(self._bins, default=0) + 1, np.nan)
        for k, mean in self._bins.items():
            means[k] = mean.value if mean.count else np.nan
        return (np.arange(len(means)) + 0.5) * self._bin_s, means


class Course:
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._drive = f"drive, {setup.emg_amplifier.micro_unit}"
        self._muscles = {muscle.stim_channel: name for name, muscle in setup.muscles.items()}
        self.panels: dict[str, dict[str, _Line]] = defaultdict(lambda: defaultdict(_Line))
        self.panels[self._drive] = {name: _Line() for name in setup.muscles}
        if setup.stimulation:
            self.panels["pulses, mA"] = {name: _Line() for name in setup.muscles}

    def add(self, record: object, time_s: float) -> None:
        """`time_s` serves a record that has no time of its own."""
        match record:
            case Drive():
                uv = np.where(record.confidence >= MIN_CONFIDENCE, record.rms_v * 1e6, np.nan)
                for name, value in zip(record.muscles, uv.tolist(), strict=True):
                    self.panels[self._drive][name].add(record.clock.time_s, value)
            case StimDelivered(pulse=pulse):
                name = self._muscles[pulse.channel]
                self.panels["pulses, mA"][name].add(pulse.time_s, pulse.current_ma)
            case Crank():
                self.panels["cadence, rpm"][""].add(record.clock.time_s, record.cadence_rpm)
            case ErgotrainerState() if time_s and np.isfinite(record.power_w):
                self.panels["power, W"][""].add(time_s, record.power_w)
            case Readings():
                for name, sensor in self._setup.sensors.items():
                    line = self.panels[f"{name}, {sensor.unit}"][""]
                    line.add(record.clock.time_s, record.value(name))


def plot(result: Result, page: Any) -> None:
    panels = result["course"].panels
    page.set_size_inches(10, 0.8 + 1.35 * len(panels))
    axes = page.subplots(len(panels), 1, squeeze=False, sharex=True)[:, 0]
    for each, (label, lines) in zip(axes, panels.items(), strict=True):
        dotted = label.startswith("pulses")
        for name, line in lines.items():
            style = {"ls": "", "marker": ".", "ms": 2} if dotted else {"lw": 0.8}
            each.plot(*line.points(), label=name, color=None if name else "0.15", **style)
        for event in result["events"]:
            if event.kind in (FAULT, GAP):
                each.axvline(event.time_s, color="C3", ls="-" if event.kind == FAULT else ":")
        each.set(ylabel=label)
        if dotted:
            each.set_ylim(bottom=0)
    page.legend(*axes[0].get_legend_handles_labels(), loc="outside upper left", ncols=4)
    axes[-1].set(xlabel="s", xlim=(0, max(result["duration_s"], STEP_S)))
    page.align_ylabels()
