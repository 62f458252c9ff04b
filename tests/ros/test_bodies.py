import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from urdf_parser_py.urdf import URDF

from myodrive.setup import load_setup
from myodrive.setup.loading import bundled_setups
from myodrive_ros.display.bodies import Forearm, Trike, body_for


def position_m(robot, link, angles_rad):
    point = np.zeros(3)
    while link in robot.parent_map:
        name, link = robot.parent_map[link]
        joint = robot.joint_map[name]
        if joint.type != "fixed":
            point = Rotation.from_rotvec(np.array(joint.axis) * angles_rad[name]).apply(point)
        point += joint.origin.xyz
    return point


def check_limits(robot, angles_rad):
    for name, angle_rad in angles_rad.items():
        if limit := robot.joint_map[name].limit:
            assert limit.lower <= angle_rad <= limit.upper, name


@pytest.mark.parametrize("crank_deg", range(0, 360, 45))
def test_the_feet_stay_on_pedals_that_turn_forward_from_left_top_dead_centre(crank_deg):
    robot, angles_rad = URDF.from_xml_string(Trike().urdf), Trike().joints_rad(crank_deg, None)
    check_limits(robot, angles_rad)
    for side in ("left", "right"):
        foot, pedal = (position_m(robot, f"{p}_{side}", angles_rad) for p in ("foot", "pedal"))
        np.testing.assert_allclose(foot, pedal, atol=1e-9)
    ahead_m, left_m, up_m = position_m(robot, "pedal_left", angles_rad) - position_m(
        robot, "crank_arms", angles_rad
    )
    assert left_m > 0
    assert round(math.degrees(math.atan2(ahead_m, up_m))) % 360 == crank_deg


def test_extension_lifts_the_hand_within_its_limits():
    robot, heights_m = URDF.from_xml_string(Forearm().urdf), []
    for wrist_deg in (-500, -40, 0, 60, 500):
        check_limits(robot, angles_rad := Forearm().joints_rad(None, wrist_deg))
        heights_m.append(position_m(robot, "fingers", angles_rad)[2])
    assert heights_m == sorted(set(heights_m))


@pytest.mark.parametrize("name", bundled_setups())
def test_every_bundled_muscle_has_its_own_place_on_a_limb(name):
    setup = load_setup(name)
    body = body_for(setup)
    places = {body.place(muscle, 0) for muscle in setup.profile.muscles}
    limbs = URDF.from_xml_string(body.urdf).link_map.keys() - {"base_link"}
    assert len(places) == len(setup.profile.muscles)
    assert {place.link for place in places} <= limbs
