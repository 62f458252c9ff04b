import csv
import json
import os
import shutil
import subprocess
import sys
import tracemalloc
from contextlib import closing
from functools import reduce
from pathlib import Path

import numpy as np
import pytest

from myodrive.records import (
    Crank,
    CrankForces,
    DaqTime,
    Drive,
    Note,
    ProtocolMark,
    Pulse,
    Readings,
    Samples,
    StimDelivered,
    StimState,
    Trim,
)
from myodrive.setup import Setup, load_setup
from myodrive.setup.loading import overridden
from myodrive.setup.protocol import Step
from myodrive_app.bids.dataset import write_dataset
from myodrive_ros.bags import Bag, BagWriter, describe_import, describe_trial
from myodrive_ros.offline.simulated_trial import SimulatedTrial
from support import ROOT, cycling, protocol

NOON_S = 1_800_014_400  # 2027-01-15 12:00 UTC
SECRET = "Mrs Jones"


def write_bag(path, trial, records, began_s=0):
    """As the recorder does: each header has the time of its samples."""
    time_s = 0
    with closing(BagWriter(path)) as bag:
        bag.write(trial, began_s * 10**9)
        for record in records:
            time_s = record.clock.time_s if isinstance(record, Samples) else time_s
            bag.write(record, began_s * 10**9 + round(time_s * 1e9))
    return path


def blocks(setup, trial_id, values, length=500):
    rate_hz = setup.daq.rate_hz
    for start in range(0, values.shape[1], length):
        part = values[:, start : start + length].astype(np.float32)
        end_s = (start + part.shape[1]) / rate_hz
        yield Samples(DaqTime(trial_id, end_s, end_s), start, rate_hz, setup.channels, part)


def small_bag(path, participant, trial_id, began_s=0, changes=(), name="cycling", more=()):
    """Every channel reads 1 for about a second."""
    tree = load_setup(name, [f"profile.participant={json.dumps(participant)}"]).model_dump()
    setup = Setup.model_validate(reduce(overridden, changes, tree))
    ones = np.ones((len(setup.channels), 2000))
    records = [*blocks(setup, trial_id, ones), *more]
    return write_bag(path, describe_trial(setup, trial_id), records, began_s)


def read_tsv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


class Exported:
    """One recording. Its BDF is read by the format's definition, without the writer's library."""

    def __init__(self, root, pattern):
        (path,) = root.glob(f"*/*/emg/{pattern}_emg.bdf")
        stem, data = str(path).removesuffix("emg.bdf"), path.read_bytes()
        self.events = read_tsv(Path(f"{stem}events.tsv"))
        self.channels = read_tsv(Path(f"{stem}channels.tsv"))
        self.sidecar = json.loads(Path(f"{stem}emg.json").read_text())
        self.columns = json.loads(Path(f"{stem}events.json").read_text())

        assert data[:8] == b"\xffBIOSEMI"
        count, at, fields = int(data[252:256]), 256, []
        for width in (16, 80, 8, 8, 8, 8, 8, 80, 8, 32):
            fields.append([data[at + k * width :][:width].decode().strip() for k in range(count)])
            at += count * width
        low, high, lowest, highest = np.array(fields[3:7], float)[..., None]
        length = int(fields[8][0])
        triples = np.frombuffer(data[at:], np.uint8).reshape(int(data[236:244]), count, length, 3)
        digits = (triples @ [1, 2**8, 2**16] + 2**23) % 2**24 - 2**23
        values = low + (np.hstack(digits) - lowest) * (high - low) / (highest - lowest)
        self.signals = dict(zip(fields[0], values, strict=True))
        self.units = dict(zip(fields[0], fields[2], strict=True))
        self.rate_hz = length / float(data[244:252])

    def of(self, kind, *columns):
        return [tuple(e[c] for c in columns) for e in self.events if e["trial_type"] == kind]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A folder of very different bags, its dataset, and the lines that were printed."""
    folder = tmp_path_factory.mktemp("study")
    setup = cycling(
        protocol(
            {"name": "lead_in", "duration_s": 0.5, "effort": 1, "instruction": SECRET},
            {"name": "work", "duration_s": 9, "effort": 1, "stimulation": "law"},
        ),
        f"description={SECRET}",
        "duration_s=3.5",
        "crank_forces={left: {channels: [ai6, ai7], scale_n: [50, 80], rotation_deg: 20}}",
        "simulation.mishaps=[{kind: lost_samples, start_s: 3, duration_s: 0.2}]",
    )
    trial = SimulatedTrial(setup)

    def ride():
        for record in trial.run():
            yield record
            if isinstance(record, Samples) and record.first_index == 4000:
                trial.trim("hamstrings_left", 0.5)
                yield Note(record.clock, f"{SECRET} felt dizzy")

    write_bag(folder / "ride", describe_trial(setup, 1), ride())
    (folder / "ride/checks.json").write_text(json.dumps({"before": {"remark": SECRET}}))
    shutil.copytree(folder / "ride", folder / "ride_rosbag2")
    shutil.copytree(ROOT / "tests/formats/1", folder / "old")

    real = ["daq.driver=nidaqmx", "daq.port=Dev1", "ergotrainer.driver=none"]
    on_a_person = [*real, "stimulator={driver: rehastim1, port: none}", "profile.simulated=false"]
    clock = DaqTime(2, 0.2, 0)
    step = Step(name="grasp", duration_s=0.5, resumes=True).model_dump_json()
    marks = {"begin": 0.1, "mark": 0.15, "paused": 0.2, "resumed": 0.4, "end": 0.8}
    measured = [
        *(ProtocolMark(clock.at(s), event, 0, "twitch", step) for event, s in marks.items()),
        Drive(clock, ("a",), *np.zeros((6, 1)), 0, np.zeros(1), "V", mains_hz=60),
        StimState(2, "armed", 1, "", "", 0, 0),
        StimState(2, "disarmed", 0, "stop", f"stopped by {SECRET}", 0, 0),
    ]
    small_bag(folder / "z_morning", "P01", 2, NOON_S - 3 * 3600, on_a_person, more=measured)
    small_bag(folder / "calibration", "P01", 3, NOON_S, [*on_a_person, "name=calibration_ramps"])
    small_bag(folder / "noon", "P01", 4, NOON_S + 600, on_a_person)
    small_bag(folder / "noon_again", "P01", 5, NOON_S + 900, on_a_person)
    small_bag(folder / "rehearsal", "P01", 6, NOON_S + 1200, real)
    shutil.copytree(folder / "noon", folder / "old/backup")
    small_bag(folder / "currents", "P-01", 7, changes=["daq.rate_hz=2148.148"], name="fatigue_ride")
    small_bag(folder / "long_names", "p_01", 8, name="voluntary_drive")
    small_bag(folder / "formula", '=Zoë\t"1"', 9)
    small_bag(folder / "no_letters", "被験者", 10)

    shutil.copytree(small_bag(folder / "damaged", "P02", 11, NOON_S), folder / "damaged_rosbag2")
    shutil.copytree(folder / "ride", folder / "lost")  # its beginning stays readable
    for name, start, stop in (("damaged", 0.05, 0.2), ("lost", 0.5, 0.7)):
        (file,) = (folder / name).glob("*.mcap")
        data = np.fromfile(file, np.uint8)
        data[round(start * len(data)) : round(stop * len(data))] = 0
        data.tofile(file)
    write_bag(
        folder / "imported", describe_import("lab.csv", None), blocks(setup, 0, np.ones((8, 9)))
    )

    out, lines = tmp_path_factory.mktemp("bids"), []
    write_dataset(folder, out, lines.append)
    return folder, out, lines


def validate(root, tmp_path):
    """The codes of the validator's errors, and of its warnings."""
    command = [Path(sys.executable).with_name("bids-validator-deno"), root, "--json"]
    offline = {"DENO_NO_UPDATE_CHECK": "1", "DENO_DIR": str(tmp_path / "deno")}
    done = subprocess.run(command, env=os.environ | offline, capture_output=True, timeout=300)
    report = json.loads(done.stdout)
    assert report["summary"]["dataTypes"] == ["emg"]
    errors, warnings = (
        {issue["code"] for issue in report["issues"]["issues"] if issue["severity"] == severity}
        for severity in ("error", "warning")
    )
    assert bool(done.returncode) == bool(errors)
    return errors, warnings


def test_the_validator_passes_the_dataset_and_fails_a_corrupt_one(study, tmp_path):
    errors, warnings = validate(study[1], tmp_path)
    assert errors == set()
    # It misses only what no bag knows, such as the authors and the electrodes' maker.
    assert all(code.endswith(("_RECOMMENDED", "_AUTHORS")) for code in warnings), warnings

    corrupt = shutil.copytree(study[1], tmp_path / "corrupt")
    sidecar, events = (min(corrupt.rglob(f"*_{end}")) for end in ("emg.json", "events.tsv"))
    sidecar.write_text(sidecar.read_text().replace("EMGReference", "Reference"))
    events.write_text(events.read_text().replace("onset", "time"))
    assert validate(corrupt, tmp_path)[0] >= {"SIDECAR_KEY_REQUIRED", "TSV_COLUMN_MISSING"}


def test_signals_are_in_the_units_that_they_state(study):
    folder, out, _ = study
    ride = Exported(out, "sub-simulatedrider_ses-02*")
    assert ride.units == {row["name"]: row["units"] for row in ride.channels}
    assert list(ride.units.values()) == ["uV"] * 4 + ["deg", "N", "N", "V"]
    with Bag(folder / "ride") as bag:
        samples, cranks, forces = (list(bag.records(k)) for k in (Samples, Crank, CrankForces))
    emg_uv = ride.signals["quadriceps_right"]
    for block in samples:  # the amplifier's gain is 1000
        assert emg_uv[block.first_index :][:20] == pytest.approx(1e3 * block.values[2], abs=1e-3)

    def last_step(signals, name, record):
        end = round(record.clock.time_s * 2000)
        return signals[name][end - 20 : end].mean()

    off_deg = [last_step(ride.signals, "crank_angle", c) - c.angle_deg for c in cranks[20:]]
    assert np.median(np.abs(off_deg)) < 3
    for each in forces[50:250:40]:
        assert last_step(ride.signals, "radial_left", each) == pytest.approx(
            each.left_radial_n, 0.01
        )

    wrist = Exported(out, "sub-simulatedhand*")
    with Bag(folder / "old/bag") as bag:
        last = list(bag.records(Readings))[-1]
    assert [wrist.units[name] for name in last.sensors] == ["deg", "N", "N"]
    read = [last_step(wrist.signals, name, last) for name in last.sensors]
    assert read == pytest.approx(last.values, abs=0.01)

    currents = Exported(out, "*task-fatigueride*")  # 2.5 V for each µA
    assert list(currents.units.items())[:2] == [
        ("vast_later_right", "nA"),
        ("vast_media_right", "nA"),
    ]
    assert currents.signals["vast_later_right"] == pytest.approx(400)
    assert currents.rate_hz == pytest.approx(2148.148, rel=1e-8)
    ((onset_s, duration_s),) = np.array(currents.of("BAD_ACQ_SKIP", "onset", "duration"), float)
    assert onset_s == pytest.approx(2000 / 2148.148)
    assert onset_s + duration_s == pytest.approx(currents.sidecar["RecordingDuration"])


def test_events_are_those_of_the_bag_and_meet_the_sync_line(study):
    folder, out, _ = study
    ride = Exported(out, "sub-simulatedrider_ses-02*")
    with Bag(folder / "ride") as bag:
        pulses, muscles = [d.pulse for d in bag.records(StimDelivered)], list(bag.setup.muscles)
        (trim,) = list(bag.records(Trim))[1:]
    assert len(pulses) > 20
    assert [
        (float(onset), muscle, float(ma), float(us))
        for onset, muscle, ma, us in ride.of("pulse", "onset", "muscle", "current_ma", "width_us")
    ] == [(round(p.time_s, 6), muscles[p.channel - 1], p.current_ma, p.width_us) for p in pulses]
    rises = np.flatnonzero(np.diff(1 * (ride.signals["sync"] > 2.5)) > 0) + 1
    stated = np.array(ride.of("pulse", "sample"), int)
    assert np.abs(stated - rises).min(axis=0).max() <= 4  # the pulses of a volley take turns

    assert ride.of("trim", "onset", "muscle", "share")[4:] == [
        (f"{trim.time_s:.6f}", "hamstrings_left", "0.5")
    ]
    assert ride.of("step", "name", "duration") == [("lead_in", "0.500000")]
    assert ride.of("unfinished_step", "name") == [("work",)]
    ((onset_s, duration_s),) = np.array(ride.of("BAD_ACQ_SKIP", "onset", "duration"), float)
    assert (onset_s, duration_s) == pytest.approx((3, 0.2), abs=0.011)
    ((fault_s, cause),) = ride.of("fault", "onset", "name")
    assert cause == "gap"
    assert 3 - 0.011 < float(fault_s) < 3.3
    assert ride.of("note", "onset") == [("2.010000",)]

    paused = Exported(out, "sub-P01_ses-01*")
    assert [tuple(e.values())[:3] for e in paused.events] == [
        ("0.100000", "0.700000", "step"),
        ("0.150000", "0", "mark"),
        ("0.200000", "0.200000", "pause"),
        ("1.000000", "0", "armed"),
        ("1.000000", "0", "disarmed"),
    ]
    assert list(ride.columns) == list(ride.events[0])
    kinds = {e["trial_type"] for e in ride.events + paused.events}
    assert kinds <= set(ride.columns["trial_type"]["Levels"])


def test_people_sessions_and_simulations_are_kept_apart(study):
    _, out, _ = study
    people = {row["pseudonym"]: row for row in read_tsv(out / "participants.tsv")}
    labels = [people[name]["participant_id"] for name in ("P01", "p_01", "P-01", "被験者")]
    assert len({label.lower() for label in labels}) == 4
    assert people['\'=Zoë "1"']["participant_id"] == "sub-Zoe1"
    assert [name for name, row in people.items() if row["simulated"] == "no"] == ["P01"]

    scans = [row for path in sorted(out.glob("*/*/sub-P01_*scans.tsv")) for row in read_tsv(path)]
    assert [(row["filename"], row["acq_time"][:19]) for row in scans] == [
        (f"emg/sub-P01_ses-{name}_emg.bdf", f"2027-01-15T{time}:00")
        for name, time in (
            ("01_task-cycling_run-01", "09:00"),
            ("02_task-calibrationramps_run-01", "12:00"),
            ("02_task-cycling_run-01", "12:10"),
            ("02_task-cycling_run-02", "12:15"),
            ("02_task-cycling_acq-dryrun_run-01", "12:20"),
        )
    ]
    measured = Exported(out, "sub-P01_ses-01*").sidecar
    simulated = Exported(out, "sub-simulatedrider_ses-01*_acq-simulated_*").sidecar
    assert (measured["Simulated"], simulated["Simulated"]) == (False, True)
    assert (measured["PowerLineFrequency"], simulated["PowerLineFrequency"]) == (60, 50)
    assert not [f for f in out.rglob("*") if f.is_file() and SECRET.encode() in f.read_bytes()]


def test_each_bag_is_exported_or_named(study):
    folder, out, lines = study
    said = [line.replace(f"{folder}/", "") for line in lines]
    left_out = dict(s.removeprefix("Left out ").split(": ", 1) for s in said if "Left out" in s)
    assert sorted(left_out) == ["damaged", "imported", "lost", "old/backup", "ride_rosbag2"]
    assert "no readable bag" in left_out["lost"]
    assert left_out["ride_rosbag2"] == "it holds the same trial as ride"
    assert any(s.startswith("sub-P02") and s.endswith(": damaged_rosbag2") for s in said)
    assert said[-1].startswith("Wrote 13 recordings")
    assert len(list(out.rglob("*.bdf"))) == 13
    assert not list(out.rglob(".*"))


def test_microvolts_survive_beside_artefacts_and_holes_are_marked(cli, tmp_path):
    setup, rng = cycling(), np.random.default_rng(0)
    volts = rng.normal(0, 2e-3, (6, 40_000)).astype(np.float32)
    volts[0, 100::200], volts[0, 101::200] = 10, -10
    volts[4, :30] = np.nan
    volts[1, 9000:30_000] = np.inf
    cut = list(blocks(setup, 1, volts))
    write_bag(tmp_path / "bags/a", describe_trial(setup, 1), [*cut[1:70], cut[69], *cut[72:]])
    write_bag(tmp_path / "bags/b", describe_trial(setup, 1), cut[:1])
    assert cli("export", "bags", "--bids", "--out", "bids")[0] == 0

    found = Exported(tmp_path / "bids", "*ses-01*")
    expected_uv = 1000 * volts[0].astype(float)
    expected_uv[:500], expected_uv[35_000:36_000] = 0, expected_uv[34_999]
    assert np.abs(found.signals["quadriceps_left"] - expected_uv).max() < 1e-3
    assert [(e["trial_type"], e["onset"], e["duration"], e["name"]) for e in found.events] == [
        ("BAD_ACQ_SKIP", "0.000000", "0.250000", "n/a"),
        ("missing_values", "4.500000", "10.500000", "hamstrings_left"),
        ("BAD_ACQ_SKIP", "17.500000", "0.500000", "n/a"),
    ]
    late_crank = Exported(tmp_path / "bids", "*ses-02*")
    assert late_crank.of("missing_values", "duration", "name") == [("0.015000", "crank_angle")]


def test_nothing_is_overwritten_and_nothing_is_left_half_done(cli, refused, tmp_path, monkeypatch):
    small_bag(tmp_path / "bags/a", "P01", 1)
    (tmp_path / "empty").mkdir()
    command = "export", "bags", "--bids", "--out"
    assert "overwrites nothing" in refused(*command, "bags", "--force")
    assert "drop --channel" in refused(*command, "new", "--channel", "ai0")
    assert "no readable trial" in refused("export", "empty", "--bids", "--out", "new")
    assert "not a folder" in refused("export", "absent", "--bids", "--out", "new")

    def full_disk(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(np, "save", full_disk)
    code, out, err = cli(*command, "new")
    assert (code, "No space" in err, "Left out" in out) == (2, True, False)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bags", "empty"]


def test_memory_does_not_grow_with_the_bag(tmp_path):
    setup, peaks = cycling(), []
    for duration_s in (50, 130):
        records = (
            record
            for block in blocks(setup, 1, np.ones((6, 2000 * duration_s)), 2000)
            for record in (
                block,
                *[StimDelivered(1, Pulse(1, block.clock.time_s, 9, 99), 0, 0)] * 20,
            )
        )
        bag = write_bag(tmp_path / f"{duration_s}", describe_trial(setup, 1), records)
        tracemalloc.start()
        write_dataset(bag, tmp_path / f"bids{duration_s}", [].append)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 5e5  # the longer one's samples alone would take 4 MB more
