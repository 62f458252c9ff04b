"""myodrive analyze mwave"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from rich.console import RenderableType

from myodrive.analysis import Result
from myodrive_app.terminal.tables import figure, table
from myodrive_app.views import grid

_FEATURES = {"ptp": "PTP", "spa": "SPA (×ms)", "rms": "RMS", "latency_ms": "latency (ms)"}


def describe(result: Result) -> Iterator[RenderableType]:
    for name, found in result["channels"].items():
        count, clipped = len(found["pulses"]["ptp"]), found.get("clipped_pulses")
        yield f"{name}: {count} pulses" + (
            f", and {clipped} left out as clipped" if clipped else ""
        )
        rows = table("intensity", "pulses", *_FEATURES.values())
        for point in found.get("recruitment") or [{**found["median"], "pulses": count}]:
            level = figure(point["intensity"]) if "intensity" in point else "any (median)"
            rows.add_row(level, str(point["pulses"]), *(figure(point[key]) for key in _FEATURES))
        yield rows
        if found.get("threshold_intensity") is not None:
            yield f"The M-wave reaches a tenth of its range at {found['threshold_intensity']:.3g}."
        if fit := found.get("torque"):
            yield (
                f"Torque, over {fit['trains']} trains: ptp_weight={fit['ptp_weight']:.5g} "
                f"spa_weight={fit['spa_weight']:.5g}, R² {fit['r_squared']:.3f}\n"
                f"Held-out RMS error: {fit['held_out_rmse']:.3g}, "
                f"against {fit['held_out_rmse_ptp_alone']:.3g} with PTP alone"
            )
        yield ""


def plot(result: Result, page: Any) -> None:
    from matplotlib import colormaps

    channels = result["channels"]
    axes = grid(page, len(channels), 2 + any("torque" in found for found in channels.values()))
    for row, (name, found) in zip(axes, channels.items(), strict=True):
        waves = [point["wave"] for point in found.get("recruitment", ())] or [found["mean_wave"]]
        for wave, colour in zip(
            waves, colormaps["viridis"](np.linspace(0, 0.9, len(waves))), strict=True
        ):
            row[0].plot(found["time_ms"], wave, color=colour)
        row[0].set(title=f"{name}: mean response", xlabel="ms after the pulse", ylabel="EMG")
        pulses = found["pulses"]
        if curve := found.get("recruitment"):
            row[1].plot(pulses["intensity"], pulses["ptp"], ".", color="grey", ms=3)
            row[1].plot([p["intensity"] for p in curve], [p["ptp"] for p in curve], "o-", ms=4)
            row[1].set(title="Recruitment curve", xlabel="intensity", ylabel="PTP")
        else:
            row[1].plot(pulses["time_s"], pulses["ptp"], ".", ms=3)
            row[1].set(title="Each pulse", xlabel="s", ylabel="PTP")
        if fit := found.get("torque"):
            row[2].plot(fit["measured"], fit["held_out"], "o")
            row[2].axline((fit["measured"][0],) * 2, slope=1, color="grey", ls=":")
            row[2].set(title="Torque of held-out trains", xlabel="measured", ylabel="predicted")
