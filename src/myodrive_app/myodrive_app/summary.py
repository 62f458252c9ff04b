"""What a trial came to, read back from its bag."""

import contextlib
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rich.console import Console

from myodrive.analysis.tracking import analyse_tracking
from myodrive.analysis.trial import RecordedTrial
from myodrive.errors import MyodriveError
from myodrive.protocols.runner import END
from myodrive.protocols.schedule import schedule
from myodrive.records import (
    Crank,
    Drive,
    ErgotrainerState,
    ProtocolMark,
    Pulse,
    Ranges,
    Samples,
    StimDelivered,
    StimState,
    Torque,
    Trust,
)
from myodrive.safety.gate import FAULT
from myodrive.setup import Setup
from myodrive_app.display import figure, table
from myodrive_app.views import tracking
from myodrive_ros.bags import Bag

FAULT_LATCHED = 3
"""The exit code of a trial that ended with a fault."""


@dataclass
class _Mean:
    total: float = 0.0
    count: int = 0

    def add(self, value: float) -> None:
        self.total += value
        self.count += 1

    @property
    def value(self) -> float:
        return self.total / max(self.count, 1)


@dataclass
class _Dose:
    pulses: int = 0
    peak_ma: float = 0.0
    charge_mc: float = 0.0

    def add(self, pulse: Pulse) -> None:
        self.pulses += 1
        self.peak_ma = max(self.peak_ma, pulse.current_ma)
        self.charge_mc += pulse.charge_uc / 1000


@dataclass
class _Tally:
    duration_s: float = 0.0
    gaps: int = 0
    next_index: int = 0
    cadence_rpm: _Mean = field(default_factory=_Mean)
    power_w: _Mean = field(default_factory=_Mean)
    drive_v: dict[str, _Mean] = field(default_factory=lambda: defaultdict(_Mean))
    doses: dict[int, _Dose] = field(default_factory=lambda: defaultdict(_Dose))
    faults: list[str] = field(default_factory=list)
    state: StimState | None = None
    fatigue: dict[str, float] = field(default_factory=dict)
    steps_done: int = 0
    latest: dict[type, Any] = field(default_factory=dict)

    def add(self, record: object) -> None:
        match record:
            case Crank():
                self.cadence_rpm.add(record.cadence_rpm)
            case Samples():  # whether the DAQ lost them or the recorder
                self.duration_s = record.clock.time_s
                self.gaps += record.first_index != self.next_index
                self.next_index = record.first_index + record.values.shape[1]
            case Drive():
                for muscle, rms_v in zip(record.muscles, record.rms_v, strict=True):
                    self.drive_v[muscle].add(rms_v)
            case ErgotrainerState() if self.duration_s and math.isfinite(record.power_w):
                self.power_w.add(record.power_w)
            case StimDelivered():
                self.doses[record.pulse.channel].add(record.pulse)
            case Ranges() | Trust():
                self.latest[type(record)] = record
            case Torque():
                self.fatigue[record.muscle] = record.fatigue
            case ProtocolMark():
                self.steps_done += record.event == END
            case StimState():
                if record.state == FAULT and not self.faulted:
                    self.faults.append(f"{self.duration_s:.1f} s, {record.cause}: {record.detail}")
                self.state = record

    @property
    def faulted(self) -> bool:
        return self.state is not None and self.state.state == FAULT


def print_summary(path: Path, console: Console) -> int:
    """Returns the trial's exit code."""
    tally = _Tally()
    with Bag(path) as bag:
        for _, record in bag.timed_records(
            Samples,
            Crank,
            Drive,
            ErgotrainerState,
            StimDelivered,
            StimState,
            Torque,
            ProtocolMark,
            Ranges,
            Trust,
        ):
            tally.add(record)
        setup, scores = bag.setup, None
        if setup.protocol and any(step.target for step in setup.protocol.steps):
            with contextlib.suppress(MyodriveError):  # it ended before any target
                scores = analyse_tracking(RecordedTrial(setup, bag.records))

    kind = " (simulated)" if bag.trial.simulated else ""
    figures = [f"{tally.duration_s:.1f} s"]
    figures += [f"mean cadence {tally.cadence_rpm.value:.0f} rpm"] if setup.encoder else []
    figures += [f"mean power {tally.power_w.value:.0f} W"] if tally.power_w.count else []
    console.print(f"\n{setup.name}{kind}: {', '.join(figures)}\n", style="bold")
    muscles = table("muscle", "mean drive", "pulses", "peak", "charge")
    for name, muscle in setup.muscles.items():
        dose = tally.doses[muscle.stim_channel]
        drive = f"{tally.drive_v[name].value * 1e6:.0f} {setup.emg_amplifier.micro_unit}"
        muscles.add_row(
            name, drive, str(dose.pulses), f"{dose.peak_ma:.0f} mA", f"{dose.charge_mc:.2f} mC"
        )
    console.print(muscles)
    for name, fatigue in tally.fatigue.items():
        console.print(f"\nFatigue of {name}, from its M-waves: {figure(fatigue, '.0%')}")
    for line in _cycling_remarks(setup, tally.latest.get(Ranges), tally.latest.get(Trust)):
        console.print(f"\n{line}")
    if setup.protocol:
        count = len(schedule(setup, bag.trial.trial_id))
        console.print(f"\nProtocol {setup.protocol.name}: {tally.steps_done} of {count} steps done")
    for part in tracking.describe(scores) if scores else ():
        console.print("", part)
    dropped = tally.state.dropped if tally.state else 0
    console.print(f"\nFaults: {len(tally.faults)}. Gaps: {tally.gaps}. Pulses dropped: {dropped}.")
    for fault in tally.faults:
        console.print(f"Fault at {fault}", style="red")
    console.print(f"Bag: {path}", soft_wrap=True)
    return FAULT_LATCHED if tally.faulted else 0


def _cycling_remarks(setup: Setup, ranges: Ranges | None, trust: Trust | None) -> Iterator[str]:
    for name, *ends_deg in (
        zip(ranges.muscles, ranges.start_deg, ranges.stop_deg, strict=True) if ranges else ()
    ):
        muscle = setup.profile.muscles[name]
        if ends_deg != [muscle.start_deg, muscle.stop_deg]:
            yield "To keep the shifted range of {}: start_deg: {:g}, stop_deg: {:g}".format(
                name, *ends_deg
            )
    if trust:
        yield (
            f"Against {trust.turns} unstimulated turns, the effort under pulses agrees to "
            f"{trust.agreement:.0%} and reads {trust.ratio.mean():.2f} times as much. "
            f"The rider's own unevenness would allow {max(1 - trust.wander.mean(), 0):.0%}."
        )
