"""The pulses that were commanded help to find and to judge those that are measured."""

from dataclasses import replace

import numpy as np
import pytest

from myodrive.estimators.offline import Chain
from myodrive.records import DaqTime, Emg, Pulse, Samples, StimCommand, StimDelivered
from myodrive.setup.schema import AmplifierSettings
from myodrive_devices.daq import Block
from myodrive_devices.daq.stage import Acquisition
from support import RATE_HZ, blocks, cycling, ride, steady, voluntary

CHAIN = Chain(RATE_HZ, {"emg": "emg"}, AmplifierSettings(gain=1), outputs={"emg": 1})


def faint_uneven_train():
    """No rhythm, and artefacts too faint to be sure of. They come 6 ms late."""
    rng, time_ms = np.random.default_rng(0), np.arange(100) / 2
    wave = 1.2e-4 * np.exp(-(((time_ms - 1) / 0.55) ** 2))
    wave += 1e-3 * (x := (time_ms - 14) / 3) * np.exp(-(x**2) / 2)
    emg = rng.normal(0, 3e-6, 8000) + voluntary(4, 10e-6)
    onsets = 1000 + np.cumsum(rng.integers(50, 90, 90))
    for onset in onsets:
        emg[onset : onset + 100] += wave
    return emg, onsets, [Pulse(1, (onset - 12) / RATE_HZ, 20, 300) for onset in onsets]


def amplified(emg, pulses, sizes=(20,)):
    amplifier, found = CHAIN.amplifier_stage(), []
    for block in blocks({"emg": emg}, sizes):
        start_s = block.first_index / RATE_HZ
        due = tuple(p for p in pulses if start_s <= p.time_s < block.clock.time_s)
        found.append(amplifier.process(replace(block, commanded=due)))
    marks = np.flatnonzero(np.hstack([each.pulse[0] for each in found]))
    return marks, np.hstack([each.charges_uc for each in found])


def test_commands_find_the_pulses_that_the_signal_alone_does_not_show():
    emg, onsets, pulses = faint_uneven_train()
    assert len(amplified(emg, [])[0]) < len(onsets) / 2
    marks, charges_uc = amplified(emg, pulses)
    assert marks == pytest.approx(onsets, abs=3)
    assert charges_uc.tolist() == [6] * len(onsets)
    assert amplified(emg, pulses, (7, 1000, 33))[0].tolist() == marks.tolist()


def test_a_command_alone_makes_no_mark_so_that_unseen_pulses_are_still_a_fault():
    noise = np.random.default_rng(0).normal(0, 3e-6, 8000)
    assert len(amplified(noise, faint_uneven_train()[2])[0]) == 0


@pytest.mark.parametrize("sync", ["ai5", "null"])
def test_in_a_ride_each_mark_has_its_muscles_charge(sync):
    records = ride(2.5, steady(1), f"emg_amplifier.sync_channel={sync}")
    sent = [r.pulse for r in records[StimDelivered] if r.pulse.time_s < 2.42]
    commanded = [p for block in records[Samples] for p in block.commanded if p.time_s < 2.42]
    assert len(commanded) == len(sent) > 30
    known = [e for e in records[Emg] if e.pulse.any()]
    first = np.hstack([e.charges_uc[: e.pulse[0].sum()] for e in known])
    own = [pulse.charge_uc for pulse in commanded if pulse.channel == 1]
    assert (first == 0).any()  # the other muscles' pulses
    assert first[first > 0][: len(own)].tolist() == own


def test_late_and_absurd_commands_do_not_travel_with_the_samples():
    setup = cycling()
    daq, silence = Acquisition(setup, 1), np.zeros((len(setup.channels), 100), np.float32)
    daq.process(Block(0, silence), 0.05)
    pulses = [Pulse(1, time_s, 10, 100) for time_s in (0.02, np.nan, 1e9, 0.07)]
    daq.track(StimCommand(DaqTime(1, 0, 0), 1, 1, (*pulses, Pulse(1, 0.08, np.inf, 1)), (), []))
    found = [block.commanded for block in daq.process(Block(100, silence), 0.1)]
    assert found == [(), (), (pulses[-1],), (), ()]
