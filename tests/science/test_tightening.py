"""A person's limits rise only when someone edits their profile."""

import pytest

from myodrive.errors import MyodriveError
from myodrive.setup import load_setup
from myodrive.setup.cautions import cautions, whose_profile
from myodrive.setup.loading import with_overrides
from myodrive_ros.live.preflight import check_loop
from person import profile_file
from support import cycling, wrist

STIMULATOR = "stimulator={driver: rehastim1, port: /dev/null}"
ON_A_PERSON = "daq={driver: nidaqmx, port: Dev1}", STIMULATOR, "ergotrainer.driver=none"
ON_RESISTORS = STIMULATOR, "stimulator.dummy_load=true"
MUSCLE = "profile.muscles.quadriceps_left"
LOOSENING = [
    f"{MUSCLE}.limits.current_ma=120",
    f"{MUSCLE}.limits.width_us=500",
    f"{MUSCLE}.limits.charge_uc=40",
    f"{MUSCLE}.limits.electrode_area_cm2=90",
    f"{MUSCLE}.pulse.max_current_ma=74",
    f"{MUSCLE}.pulse.min_width_us=200",
    f"{MUSCLE}.max_rms_uv=40",
    f"{MUSCLE}.rest_rms_uv=1",
    f"{MUSCLE}.stop_deg=170",
    f"{MUSCLE}.comfort_rate_hz=50",
    "profile.max_rate_hz=60",
    "profile.max_rise_uc_per_s=80",
    "profile.max_train_s=60",
    "profile.max_armed_s=7200",
    "profile.min_doublet_ms=10",
    "profile.participant=somebody-else",
    "profile={muscles: {quadriceps_left: {limits: {current_ma: 81}}}}",
]


@pytest.fixture
def person(tmp_path):
    return profile_file(tmp_path, "cycling")


@pytest.mark.parametrize("rig", [ON_A_PERSON, ON_RESISTORS])
@pytest.mark.parametrize("override", LOOSENING)
def test_no_override_loosens_a_real_rigs_profile(person, rig, override):
    with pytest.raises(MyodriveError, match="may only tighten"):
        load_setup("cycling", [override, *rig], person)
    with pytest.raises(MyodriveError, match="may only tighten"):
        with_overrides(load_setup("cycling", rig, person), [override], "the parameters")


def test_overrides_that_tighten_are_taken(person):
    tighter = f"{MUSCLE}.limits.current_ma=72", f"{MUSCLE}.stop_deg=120", "profile.max_rate_hz=25"
    profile = load_setup("cycling", [*ON_A_PERSON, *tighter], person).profile
    assert (profile.muscles["quadriceps_left"].limits.current_ma, profile.max_rate_hz) == (72, 25)


def test_the_simulator_takes_any_override():
    assert cycling(*LOOSENING[:4]).profile.muscles["quadriceps_left"].limits.current_ma == 120


def test_no_override_makes_a_simulated_profile_a_persons():
    with pytest.raises(MyodriveError, match="simulated from true to false"):
        cycling(*ON_A_PERSON, "profile.simulated=false")


def test_nor_does_emptying_the_profile_first_get_round_it(person):
    inline = load_setup("cycling", [LOOSENING[0]], person).profile.model_dump_json()
    with pytest.raises(MyodriveError, match="current_ma from 80 to 120"):
        load_setup("cycling", [*ON_A_PERSON, "profile=null", f"profile={inline}"], person)


def test_naming_another_file_is_no_override(person):
    assert not cycling(*ON_A_PERSON, f"profile={person}").profile.simulated


@pytest.mark.parametrize("blank", ["", "''", "' '"])
def test_a_blank_stop_channel_is_refused(tmp_path, blank):
    (path := tmp_path / "rig.yaml").write_text(
        f"extends: cycling\nsafety:\n  stop_channel: {blank}"
    )
    for source, overrides in ((path, []), ("cycling", [f"safety.stop_channel={blank}"])):
        with pytest.raises(MyodriveError, match="stop_channel is blank"):
            load_setup(source, overrides)


def test_a_person_on_a_rig_without_a_switch_is_cautioned(person):
    def said(channel):
        setup = load_setup("cycling", [*ON_A_PERSON, f"safety.stop_channel={channel}"], person)
        return " ".join(cautions(setup))

    assert ("no stop switch" in said("null"), said("ai6")) == (True, "")


def test_comfort_that_was_found_at_a_lower_rate_is_cautioned():
    faster = wrist("commutator={rate_hz: 25, mains_locked: false}")
    assert "found at 16.7 Hz. At 25 Hz" in next(cautions(faster))
    assert not [*cautions(wrist()), *cautions(wrist("commutator.rate_hz=13"))]


def test_a_muscle_that_was_never_measured_is_not_stimulated(tmp_path):
    def check(*changes):
        person = profile_file(tmp_path, "wrist_grip", *changes)
        grip = "muscles.thumb_flexor={follows: wrist_extensor, stim_channel: 2}"
        check_loop(load_setup("wrist_grip", [*ON_A_PERSON, grip], person))

    with pytest.raises(MyodriveError, match="never measured thumb_flexor"):
        check("muscles.thumb_flexor.calibration=null")
    check("muscles.thumb_flexor={calibration: null, comfort_rate_hz: 20}")


def test_the_profile_is_named_in_one_line(tmp_path):
    person = profile_file(tmp_path, "wrist_grip", "participant=p07", "revision=3")
    assert whose_profile(load_setup("wrist_grip", [], person)) == (
        "Profile: p07 (revision 3, calibrated 2026-12-20), with pulses up to 24 mA."
    )


def test_a_new_law_leaves_the_old_laws_options_behind():
    setup = wrist("controller={law: fixed, options: {charge: 1}}")
    assert setup.controller.options == {"charge": 1}


def test_nor_does_making_the_rig_real_afterwards(person):
    def then(setup):
        return with_overrides(setup, ON_A_PERSON, "the ROS parameters")

    assert load_setup("cycling", [], person, then).on_a_person
    with pytest.raises(MyodriveError, match="current_ma from 80 to 120"):
        load_setup("cycling", [LOOSENING[0]], person, then)


@pytest.mark.parametrize("key", ["profile.trim", f"{MUSCLE}.trim"])
def test_an_override_may_lower_a_stored_trim_but_not_raise_it(person, key):
    lowered = load_setup("cycling", [*ON_A_PERSON, f"{key}=0.5"], person)
    with pytest.raises(MyodriveError, match="may only tighten"):
        with_overrides(lowered, [f"{key}=0.6"], "the parameters")
