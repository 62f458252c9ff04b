"""What a few unstimulated seconds say about a rig's signals."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from myodrive.analysis.trial import RecordedTrial
from myodrive.records import MAX_SATURATION, MIN_CONFIDENCE, Crank, Drive, Samples

_SETTLING_STEPS = 50
_NOISY = 0.25  # of full effort
_TURNED_DEG = 180
_HIGH_V = 2.5


class Finding(NamedTuple):
    subject: str
    good: bool
    text: str  # if it is not good: what is wrong, and how to mend it


def check_signals(trial: RecordedTrial) -> Iterator[Finding]:
    blocks = trial.all(Samples)
    if len(trial.all(Drive)) <= _SETTLING_STEPS:
        yield Finding("samples", False, "too few came; run it again, and let it finish")
        return
    lost = blocks[-1].first_index - sum(block.values.shape[1] for block in blocks[:-1])
    yield Finding(
        "samples",
        not lost,
        f"{lost} were lost; close other programs, or lower daq.rate_hz" if lost else "none lost",
    )
    yield from (_emg(trial, name) for name in trial.setup.recorded_muscles)
    yield from _lines(trial)
    if trial.setup.encoder:
        yield _crank(trial)


def _emg(trial: RecordedTrial, name: str) -> Finding:
    setup, k = trial.setup, list(trial.setup.muscles).index(name)
    rms_uv, hum_uv, saturation, confidence = (
        trial.field(Drive, field)[_SETTLING_STEPS:, k] * scale
        for field, scale in (
            ("rms_v", 1e6),
            ("hum_rms_v", 1e6),
            ("saturation", 1),
            ("confidence", 1),
        )
    )
    unit, floor_uv = setup.emg_amplifier.micro_unit, np.percentile(rms_uv, 20)
    if np.mean(saturation > MAX_SATURATION) > 0.1:
        return Finding(name, False, "it is at the amplifier's rail; check electrodes and gain")
    if np.mean(confidence >= MIN_CONFIDENCE) < 0.5:
        return Finding(name, False, "it is flat; check its cable, and that the amplifier is on")
    if (hum := np.percentile(hum_uv, 80)) > setup.safety.loose_hum_uv / 2:
        return Finding(
            name, False, f"{hum:.0f} {unit} of hum; reattach its electrodes and the ground"
        )
    if floor_uv > _NOISY * setup.profile.muscles[name].max_rms_uv:
        return Finding(
            name, False, f"{floor_uv:.0f} {unit} at rest; relax it, and check gain and mains_hz"
        )
    return Finding(name, True, f"{floor_uv:.1f} {unit} at rest")


def _lines(trial: RecordedTrial) -> Iterator[Finding]:
    setup, amplifier = trial.setup, trial.setup.emg_amplifier
    lines = (
        (
            "stop switch",
            setup.safety.stop_channel,
            _HIGH_V,
            True,
            "it is open; release it, or mend its cable",
        ),
        (
            "button",
            setup.panel.button_channel,
            _HIGH_V,
            False,
            "it reads as pressed; check its wiring",
        ),
        (
            "sync line",
            amplifier.sync_channel,
            amplifier.sync_threshold,
            False,
            "it is high without pulses; check it and sync_threshold",
        ),
    )
    for subject, channel, level, usual, fault in lines:
        if channel:
            high = np.concatenate([block.channel(channel) for block in trial.all(Samples)]) > level
            good = bool((high == usual).all())
            yield Finding(subject, good, "at rest" if good else fault)


def _crank(trial: RecordedTrial) -> Finding:
    valid = trial.field(Crank, "valid") > 0
    if valid.mean() < 0.5:
        return Finding(
            "encoder",
            False,
            "no steady angle; check its cable and ramp, and turn a quadrature one past its index",
        )
    angle_deg = np.unwrap(trial.field(Crank, "angle_deg")[valid], period=360)
    turned_deg = angle_deg[-1] - angle_deg[0]
    if turned_deg < -_TURNED_DEG:
        return Finding(
            "encoder", False, "forward reads as backward; swap encoder.ramp_start and ramp_end"
        )
    if turned_deg < _TURNED_DEG:
        return Finding("encoder", False, "it did not turn; turn the crank forward during the check")
    return Finding(
        "encoder",
        True,
        f"it turned {turned_deg:.0f}° forward, and ended at {angle_deg[-1] % 360:.0f}°",
    )
