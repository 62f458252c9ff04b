"""Simulated trials in an ordinary lab: with interference, wrong wires and spasms."""

import json
from typing import NamedTuple

import numpy as np

from myodrive.records import ReceivedPulse, StimState
from myodrive.setup import load_setup
from myodrive_ros.offline.simulated_trial import SimulatedTrial

SETUPS = ("cycling", "wrist_grip")
FIXED = "controller={law: fixed, options: {charge: 0.8}}"


class Outcome(NamedTuple):
    pulses: list
    cause: str  # of the fault; empty without one
    detail: str
    ended_s: float

    @property
    def last_pulse_s(self):
        return self.pulses[-1].time_s if self.pulses else 0.0


def mishap(kind, start_s, **settings):
    """An override for one mishap, which lasts to the end."""
    lasting = {"kind": kind, "start_s": start_s, "duration_s": 999} | settings
    return f"simulation.mishaps={json.dumps([lasting])}"


def relaxing(at_s):
    return f"simulation.effort=[[0, 1], [{at_s}, 1], [{at_s + 0.01}, 0], [999, 0]]"


def pulse_rate(rate_hz):
    return (f"commutator.rate_hz={rate_hz}",)


def swapped(kind, first, second):
    return f"simulation.{kind}_leads={{{first}: {second}, {second}: {first}}}"


def tone(hz, rms_uv):
    return lambda time_s: np.sqrt(2) * rms_uv * np.sin(2 * np.pi * hz * time_s)


def trial_of(name, duration_s, *overrides, added_uv=None):
    """`added_uv` is a function of time, which is added to the first channel at the converter.

    So it shares nothing with the simulator's own interference.
    """
    setup = load_setup(name, ["protocol=null", f"duration_s={duration_s}", *overrides])
    trial = SimulatedTrial(setup)
    if added_uv:
        time_s = np.arange((duration_s + 1) * setup.daq.rate_hz) / setup.daq.rate_hz
        readings, clean_step = added_uv(time_s) * 1e-6 * setup.emg_amplifier.gain, trial.rig.step

        def step():
            first = round(trial.rig.person.time_s * setup.daq.rate_hz)
            values = clean_step()
            values[0] += readings[first : first + values.shape[1]]
            return values

        trial.rig.step = step
    return trial


def outcome(name, duration_s, *overrides, added_uv=None):
    """Runs until the end, or the first fault."""
    trial, pulses = trial_of(name, duration_s, *overrides, added_uv=added_uv), []
    for record in trial.run():
        if isinstance(record, ReceivedPulse):
            pulses.append(record.pulse)
        elif isinstance(record, StimState) and record.state == "fault":
            return Outcome(pulses, record.cause, record.detail, trial.time_s)
    return Outcome(pulses, "", "", trial.time_s)
