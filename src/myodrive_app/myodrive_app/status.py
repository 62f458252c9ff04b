"""Live status of a trial: a panel on a terminal, plain lines elsewhere."""

import threading
from dataclasses import dataclass

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.panel import Panel
from rich.progress_bar import ProgressBar
from rich.text import Text

from myodrive.control.charge import current_and_width
from myodrive.records import MIN_CONFIDENCE, Crank, Drive, ErgotrainerState, Intensity, StimState
from myodrive.safety.gate import ARMED, FAULT
from myodrive.setup import Setup
from myodrive_app.display import table

KEYS = "space stop · a arm · r reset · +/- load · q end"
_STYLES = {ARMED: "bold black on green", FAULT: "bold white on red"}
_PANEL_S = 0.2
_LINE_S = 1.0


@dataclass(frozen=True)
class Snapshot:
    """None stands for no recent data."""

    stim: StimState | None = None
    crank: Crank | None = None
    drive: Drive | None = None
    intensity: Intensity | None = None
    trainer: ErgotrainerState | None = None
    notice: str = ""


class Status:
    """Draws on its own thread, so that a blocked terminal cannot hold up the stop key."""

    def __init__(self, setup: Setup, console: Console, panel: bool) -> None:
        self.snapshot = Snapshot()
        self._setup = setup
        self._console = console
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._panels if panel else self._lines, daemon=True)

    def __enter__(self) -> "Status":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join(timeout=2)

    def _panels(self) -> None:
        with Live(console=self._console, auto_refresh=False, transient=True) as live:
            while not self._done.wait(_PANEL_S):
                live.update(render_panel(self._setup, self.snapshot), refresh=True)

    def _lines(self) -> None:
        last = ""
        while not self._done.wait(_LINE_S):
            if (line := render_line(self.snapshot)) != last:
                self._console.print(last := line, soft_wrap=True)


def render_line(now: Snapshot) -> str:
    parts = [_state(now), *_figures(now)]
    if now.intensity:
        parts += [
            f"effort {now.intensity.effort.max():.0%}",
            f"charge {now.intensity.charge.max():.0%}",
        ]
    return "  ".join([*parts, *_remarks(now)])


def render_panel(setup: Setup, now: Snapshot) -> RenderableType:
    state = _state(now)
    heading = Text.assemble(
        (f" {state.upper()} ", _STYLES.get(state, "bold black on yellow")),
        "  " + "   ".join(_figures(now)),
    )
    muscles = table("muscle", "drive", "effort", "intensity", "pulse")
    for k, (name, profile) in enumerate(zip(setup.muscles, setup.muscle_profiles, strict=True)):
        drive = "–"
        if now.drive:
            trusted = now.drive.confidence[k] >= MIN_CONFIDENCE
            drive = f"{now.drive.rms_v[k] * 1e6:3.0f} µV" if trusted else "unsure"
        effort = float(now.intensity.effort[k]) if now.intensity else 0.0
        charge = float(now.intensity.charge[k]) if now.intensity and state == ARMED else 0.0
        pulse = "off".rjust(13)
        if charge > 0:
            pulse = "{:3.0f} mA {:3.0f} µs".format(*current_and_width(charge, profile.pulse))
        muscles.add_row(name, drive.rjust(6), _bar(effort, "cyan"), _bar(charge, "magenta"), pulse)
    remarks = [Text(line, "red" if state == FAULT else "yellow") for line in _remarks(now)]
    title = setup.name + (" (simulated)" if setup.simulated else "")
    return Panel(Group(heading, "", muscles, *remarks), title=title, subtitle=KEYS, width=78)


def _bar(share: float, colour: str) -> ProgressBar:
    return ProgressBar(1, share, width=12, complete_style=colour, finished_style=colour)


def _state(now: Snapshot) -> str:
    if now.stim is None or (now.crank is None and not now.stim.cause):
        return "no data" if now.crank else "starting"
    return now.stim.state


def _figures(now: Snapshot) -> list[str]:
    if now.crank is None:
        return []
    figures = [f"{now.crank.clock.time_s:5.1f} s", f"{round(now.crank.cadence_rpm):3d} rpm"]
    if now.trainer:
        figures += [f"{now.trainer.power_w:3.0f} W", f"load {now.trainer.level:g}"]
    return figures


def _remarks(now: Snapshot) -> list[str]:
    remarks = [now.notice]
    if now.stim and now.stim.state == FAULT:
        remarks.insert(0, f"{now.stim.cause}: {now.stim.detail}")
    elif now.stim and now.stim.state != ARMED:
        remarks.insert(0, now.stim.detail)
    return [remark for remark in remarks if remark]
