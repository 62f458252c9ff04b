from pathlib import Path

import pytest

from myodrive.calibration.procedure import CalibrationError, calibrate
from myodrive.errors import MyodriveError
from myodrive.records import ReceivedPulse, StimDelivered, StimState
from myodrive.setup.loading import load_profile, revised
from myodrive_app.live.calibration import Calibration
from myodrive_app.saving.profiles import save_profile
from myodrive_ros.offline.simulated_trial import simulated
from support import ROOT, cycling, wrist

CALIBRATE = ("calibrate", "wrist_grip", "--participant", "p07", "--simulate")
PROFILE = Path("profiles/p07.yaml")
MARKING = "simulation.makes_marks=true"


@pytest.fixture
def earlier(cli):
    save_profile(revised(wrist().profile, "", participant="p07"), PROFILE)
    return PROFILE.read_bytes()


def test_a_calibration_is_saved_as_the_next_revision_and_closes_the_loop(cli, earlier):
    code, out, _ = cli(*CALIBRATE, "--seed", 3, "--set", "simulation.grade=3")
    profile = load_profile(PROFILE)
    muscle = profile.muscles["wrist_extensor"]
    assert (code, profile.revision, profile.simulated) == (0, 2, True)
    assert Path("profiles/p07.r1.yaml").read_bytes() == earlier
    assert f"{muscle.calibration.snr:.1f}" in out
    assert 6 <= muscle.pulse.min_current_ma <= 12
    assert 20 <= muscle.pulse.max_current_ma < muscle.calibration.ceiling_ma == 32
    assert muscle.max_rms_uv == pytest.approx(90, rel=0.3)
    assert muscle.comfort_rate_hz == pytest.approx(50 / 3, abs=0.01)
    assert profile.sensors["angle"].rest < -40 < 60 < profile.sensors["angle"].max
    trial = ("wrist_grip", "--seed", 3, "--set", "simulation.grade=3", "--profile", PROFILE)
    assert cli("simulate", *trial, "--set", "protocol=null", "--duration", 4)[::2] == (0, "")


@pytest.mark.slow
def test_a_poor_signal_is_said_plainly_and_then_refused(cli, refused):
    code, out, _ = cli(*CALIBRATE, "--set", "simulation.grade=0")
    assert code == 4
    assert "too poor to close the loop" in out
    assert "too poor" in refused("simulate", "wrist_grip", "--profile", PROFILE)
    preset = ("--protocol", "recruitment_curve", "--duration", 0.2)
    assert cli("simulate", "wrist_grip", "--profile", PROFILE, *preset)[0] == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("args", "message"),
    [
        (("--set", "simulation.mishaps=[{kind: spasm, start_s: 13}]"), "ended before its last"),
        (("--ceiling", 4), "no twitch of wrist_extensor was marked"),
    ],
)
def test_a_calibration_that_fails_leaves_the_old_profile_whole(cli, earlier, args, message):
    code, _, err = cli(*CALIBRATE, *args)
    assert (code, PROFILE.read_bytes(), len(list(PROFILE.parent.iterdir()))) == (1, earlier, 1)
    assert message in err


def test_so_does_ctrl_c_even_while_it_is_being_saved(cli, earlier, monkeypatch):
    def half_written(path, text, **_):
        path.write_bytes(text[:50].encode())
        raise KeyboardInterrupt

    monkeypatch.setattr("myodrive_app.live.calibration.calibrate", lambda setup, *_: setup.profile)
    monkeypatch.setattr(Path, "write_text", half_written)
    assert cli(*CALIBRATE)[0] == 130
    assert {path.read_bytes() for path in PROFILE.parent.iterdir()} == {earlier}


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (("--participant", "Jane Doe"), "takes a pseudonym"),
        (("--participant", "p08", "--out", PROFILE), "belongs to p07"),
        (("--ceiling", 60), "above limits.current_ma"),
        (("--ceiling", "nan"), "give a current"),
        (("--out", PROFILE / "inside.yaml"), "no profile can be saved"),
    ],
)
def test_a_mistake_is_refused_before_any_trial(refused, earlier, args, message):
    assert message in refused(*CALIBRATE, *args)
    assert not Path("trials").exists()


def test_a_rehearsal_never_replaces_a_persons_profile(refused):
    save_profile(revised(wrist().profile, "", participant="p07", simulated=False), PROFILE)
    assert "is a person's" in refused(*CALIBRATE)


@pytest.mark.slow
def test_from_the_template_a_low_ceiling_is_named_and_the_range_is_the_hands_own(cli):
    template = ROOT / "config/profile_wrist.yaml"
    out = cli(*CALIBRATE, "--profile", template, "--ceiling", 14, "--seed", 7)[1]
    assert "reached its ceiling" in out
    assert load_profile(PROFILE).sensors["angle"].max < -2


def test_pulses_that_were_withheld_do_not_count_as_comfortable():
    def run(setup):
        trial = simulated(setup)
        if setup.name == "calibration_ramps":
            delivered = trial.all(StimDelivered)
            delivered[:] = [each for each in delivered if each.pulse.current_ma <= 6]
        return trial

    with pytest.raises(CalibrationError, match="no higher than its threshold, 6 mA"):
        calibrate(wrist(MARKING), run)


@pytest.mark.slow
def test_a_calibrated_rider_is_assisted_and_let_go():
    whole = cycling(MARKING, "simulation.effort=[[0, 1], [3, 1], [3.01, 0], [9, 0]]")
    setup = revised(whole, "", muscles={"quadriceps_left": whole.muscles["quadriceps_left"]})
    profile = calibrate(setup, simulated)
    muscle = profile.muscles["quadriceps_left"]
    assert 14 <= muscle.pulse.min_current_ma < 30 < 50 <= muscle.pulse.max_current_ma <= 70
    assert (muscle.start_deg, muscle.calibration.evoked_leak >= 0.02) == (5, True)
    assert muscle.max_rms_uv == pytest.approx(80, rel=0.4)
    ride = simulated(revised(whole, "", profile=profile, duration_s=5))
    assert 2.5 < ride.all(ReceivedPulse)[-1].pulse.time_s < 4
    assert ride.all(StimState)[-2].state == "armed"


def test_the_console_calibrates_only_where_the_limits_are_beyond_doubt(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    own = "profile.participant=p07"
    save_profile(wrist(own, "profile.max_train_s=100").profile, tmp_path / "profiles/p07.yaml")
    for running in (wrist(), wrist(own)):
        with pytest.raises(MyodriveError, match="has other limits"):
            Calibration.during(running, "p07", 20)
    real = wrist("stimulator={driver: rehastim1, dummy_load: true}", "profile.simulated=false")
    with pytest.raises(MyodriveError, match="give a ceiling"):
        Calibration.during(real, "p08", None)
    assert Calibration.during(real, "p08", 20).setup.profile.participant == "p08"


@pytest.mark.parametrize("elsewhere", [(), ("--out", "other.yaml")])
def test_a_template_never_raises_a_saved_limit(refused, elsewhere):
    low = "profile.muscles.wrist_extensor={limits: {current_ma: 14}, pulse: {max_current_ma: 12}}"
    save_profile(wrist(low, "profile.participant=p07").profile, PROFILE)
    saved = PROFILE.read_bytes()
    message = refused(*CALIBRATE, "--profile", ROOT / "config/profile_wrist.yaml", *elsewhere)
    assert "current_ma from 14 to 30" in message
    assert (PROFILE.read_bytes(), Path("trials").exists()) == (saved, False)


def test_nor_does_anything_else_that_saves_a_profile(earlier):
    for path in (PROFILE, Path("elsewhere.yaml")):
        with pytest.raises(MyodriveError, match="max_train_s from 240 to 300"):
            save_profile(revised(load_profile(PROFILE), "", max_train_s=300), path)
    assert PROFILE.read_bytes() == earlier


def test_a_new_persons_profile_holds_only_the_muscles_that_are_measured(cli):
    assert "thumb_flexor" in wrist().profile.muscles
    planned = Calibration.checked(wrist("protocol=null"), "p08", PROFILE, None)
    assert list(planned.setup.profile.muscles) == ["wrist_extensor"]


def test_a_muscle_that_is_off_is_not_calibrated_from_another_persons_profile(refused):
    off = wrist("profile.participant=p07", "profile.muscles.wrist_extensor.trim=0").profile
    save_profile(off, PROFILE)
    save_profile(wrist().profile, Path("other.yaml"))
    assert "turned off" in refused(*CALIBRATE, "--profile", "other.yaml", "--ceiling", 20)
