import pytest
from myodrive_msgs.srv import SetMode, ShiftRange

from myodrive.records import CrankForces, ErgotrainerState, Lines, Ranges


@pytest.mark.slow
def test_angles_ranges_forces_and_the_motor_work_live(live):
    live.listen(CrankForces, ErgotrainerState, Lines, Ranges)
    single = "commutator={mode: single, angles_deg: [30, 60, 90, 120, 210, 240, 270, 300]}"
    live.run(single, "protocol=null", setup="shared_electrodes")
    live.await_pulses()
    assert live.call(
        "commutator/shift_range", ShiftRange, muscle="quadriceps_left", start_steps=2
    ).success
    assert not live.call("commutator/shift_range", ShiftRange, muscle="calf").success
    live.wait(lambda: live.heard[Ranges] and live.heard[Ranges][-1].start_deg[0] == 5)
    assert not live.call("ergotrainer/set_mode", SetMode, mode="cadence", target=200.0).success
    assert live.call("ergotrainer/set_mode", SetMode, mode="cadence", target=45.0).success
    live.rearm()
    live.wait(lambda: live.heard[ErgotrainerState][-1].cadence_rpm > 44)
    live.wait(lambda: live.heard[Lines] and abs(live.heard[CrankForces][-1].left_power_w) > 0)

    live.call("stim/stop")
    live.wait(lambda: live.heard[ErgotrainerState][-1].mode == "off")
    live.process.terminate()
    assert live.finish() == 0
    assert "The range of quadriceps_left ended as 5° to 155°." in live.output
