"""The real recordings in ../shared, and the loop's guards run over them."""

from typing import NamedTuple

import numpy as np

from myodrive.control.controller import Controller
from myodrive.estimators.stage import DriveEstimator
from myodrive.files import read_recording
from myodrive.signals.amplifier import EmgAmplifier
from support import blocks, shared, wrist


class Source(NamedTuple):
    path: str
    units_per_v: float
    channels: tuple[str, ...] = ()  # all, if none is named
    rate_hz: float | None = None
    sync: str | None = None


SOURCES = {
    "spinal_on": Source("spinal_stim/SingleCh_StimON.mat", 1e6),
    "spinal_off": Source("spinal_stim/SingleCh_StimOFF.mat", 1e6),
    "fes_arm": Source("fes_arm/fes_arm.csv", 1),
    "spinal_ramp": Source("spinal_ramp/test001.txt", 1, ("EMG", "EMG#2"), 1926),
    "cycling": Source("cycling/cycling.csv", 1e3, ("GMax", "RF", "VL", "BF", "TA", "SOL", "GasM")),
    "fatigue": Source("fatigue/biceps_1000hz.txt", 2.2e7, rate_hz=1000),
    **{
        name: Source(f"hybrid/{name}.csv", 1, ("emg",), sync="sync")
        for name in ("wrist_17hz", "wrist_30hz", "cycling_20hz")
    },
}


def guarded(source, *overrides):
    """For each EMG channel: its name, and the drives and intensities of a wrist's loop on it."""
    recording = read_recording(shared(f"recordings/{source.path}"), source.rate_hz)
    setup = wrist(
        "protocol=null",
        "sensors={}",
        "profile.muscles.wrist_extensor.learnt.responses=[]",  # those are the simulated hand's
        f"daq.rate_hz={recording.rate_hz}",
        f"emg_amplifier={{gain: {source.units_per_v:f}, rail: null}}",
        f"emg_amplifier.sync_channel={'sync' if source.sync else 'null'}",
        *overrides,
    )
    for name in source.channels or recording.channels:
        signals = {"ai0": np.asarray(recording.channels[name])}
        if source.sync:
            signals["sync"] = recording.channels[source.sync]
        amplifier = EmgAmplifier(setup.emg_amplifier, recording.rate_hz, setup.emg_channels)
        estimator, controller = DriveEstimator.for_setup(setup), Controller(setup)
        drives = [
            drive
            for block in blocks(signals, rate_hz=recording.rate_hz)
            for drive in estimator.process(amplifier.process(block))
        ]
        yield name, drives, [controller.process(drive) for drive in drives]
