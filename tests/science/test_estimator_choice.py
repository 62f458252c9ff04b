"""A stored setup and profile keep the estimator that they were made for."""

import pytest
import yaml

from myodrive.calibration.procedure import with_default_estimator
from myodrive.control.effort import calibration_holds
from myodrive.errors import MyodriveError
from myodrive.estimators.base import ESTIMATORS, driving_method
from myodrive.estimators.window import WindowRms
from myodrive.setup import load_setup
from myodrive.setup.loading import dump_setup, parse_setup, revised, with_overrides
from myodrive_ros.live.preflight import check_loop
from person import profile_file
from support import ROOT, cycling, wrist

BY_HAND = ROOT / "config/profile.yaml"
UNTAUGHT = "muscles.wrist_extensor.learnt=null"


@pytest.fixture
def earlier(tmp_path):
    """The file of a hand that was calibrated with `adaptive`."""
    return profile_file(tmp_path, "wrist_grip", UNTAUGHT, "calibration.estimator.method=adaptive")


def test_the_bundled_people_use_the_default():
    assert {setup.estimator.method for setup in (cycling(), wrist())} == {"learning"}


def test_a_profile_calibrated_with_adaptive_keeps_it_and_its_calibration(earlier):
    setup = load_setup("wrist_grip", profile=earlier)
    assert (setup.estimator.method, calibration_holds(setup)) == ("adaptive", True)
    assert parse_setup(dump_setup(setup), "").estimator.method == "adaptive"


def test_so_does_a_profile_written_by_hand_whatever_setup_it_extends(tmp_path):
    (path := tmp_path / "own.yaml").write_text(f"extends: cycling\nprofile: {BY_HAND}")
    setup = load_setup(path, ["estimator.blanking_ms=8"])
    assert (setup.estimator.method, setup.estimator.blanking_ms) == ("adaptive", 8)


def test_one_untaught_muscle_is_enough():
    assert cycling("profile.muscles.hamstrings_left.learnt=null").estimator.method == "adaptive"


def test_the_choice_follows_a_change_of_profile_unless_a_method_was_named(earlier):
    old = load_setup("wrist_grip", profile=earlier).profile
    for named, method in (([], "adaptive"), (["estimator.method=prediction"], "prediction")):
        setup = with_overrides(wrist(*named), ["duration_s=3"], "")
        assert revised(setup, "", profile=old).estimator.method == method


def test_a_calibration_is_for_the_default_unless_a_method_was_named(earlier):
    for named, method in (([], "learning"), (["estimator.method=adaptive"], "adaptive")):
        setup = load_setup("wrist_grip", named, earlier)
        assert with_default_estimator(setup).estimator.method == method


def test_a_calibration_that_names_no_method_was_made_with_adaptive(earlier, tmp_path):
    tree = yaml.safe_load(earlier.read_text())
    tree["calibration"]["estimator"] = {}
    (path := tmp_path / "trimmed.yaml").write_text(yaml.safe_dump(tree))
    assert calibration_holds(load_setup("wrist_grip", profile=path))


def test_on_a_person_the_default_cannot_be_forced_on_an_untaught_muscle(tmp_path):
    real = "daq={driver: nidaqmx, port: Dev1}", "stimulator={driver: rehastim1, port: /dev/null}"
    person = f"profile={profile_file(tmp_path, 'wrist_grip', UNTAUGHT)}"
    check_loop(wrist(*real, person))
    with pytest.raises(MyodriveError, match="never calibrated with learning"):
        check_loop(wrist(*real, person, "estimator.method=learning"))


def test_50_hz_needs_the_default_and_says_so():
    assert cycling("commutator.rate_hz=50").pulse_rate_hz == 50
    untaught = "profile.muscles.hamstrings_left.learnt=null"
    with pytest.raises(MyodriveError, match="calibrate for the default estimator"):
        cycling("commutator.rate_hz=50", untaught)
    fast = load_setup("cycling", ["commutator.rate_hz=50", untaught], usual_method="learning")
    assert fast.estimator.method == "learning"


class Cautious(WindowRms):
    leak = 0.01

    def prepare(self):
        super().prepare()
        self.leak, self.gives_drive = 0.9, self.channels > 1


def test_a_plug_in_that_sets_its_traits_as_it_is_made_is_believed(monkeypatch):
    load = ESTIMATORS.load
    monkeypatch.setattr(ESTIMATORS, "load", lambda name: Cautious if name == "own" else load(name))
    assert driving_method(cycling("estimator.method=own")).leak == 0.9
    assert driving_method(wrist("estimator.method=own")) is load("adaptive")
