"""intensity, crank, stim/state → stim/command, and the commutator's own topics"""

from typing import Any

from myodrive_msgs.srv import ShiftRange
from rclpy.context import Context

from myodrive.control.commutator import Commutator
from myodrive.errors import MyodriveError
from myodrive.records import Crank, ErgotrainerState, Intensity, StimState
from myodrive_ros import topics
from myodrive_ros.nodes.base import TrialNode
from myodrive_ros.trial import TrialPlan


class CommutatorNode(TrialNode):
    def __init__(self, name: str, plan: TrialPlan, context: Context) -> None:
        super().__init__(name, plan, context)
        self._commutator = Commutator(self.setup, plan.trial_id)
        self.listen(Crank, self._commutator.track)
        self.listen(ErgotrainerState, self._commutator.track_trainer)
        self.listen(StimState, self._on_state)
        self.listen(Intensity, self._on_intensity)
        if self.setup.encoder:
            self.create_service(ShiftRange, topics.SHIFT_RANGE_SERVICE, self._on_shift)
            self.emit(self._commutator.ranges.record(plan.trial_id))

    def _on_state(self, state: StimState) -> None:
        self._commutator.arming_id = state.arming_id

    def _on_intensity(self, intensity: Intensity) -> None:
        if command := self._commutator.process(intensity):
            self.emit(command, *self._commutator.news)

    def _on_shift(self, request: Any, _response: Any) -> Any:
        ranges = self._commutator.ranges
        try:
            start_deg, stop_deg = ranges.shift(
                request.muscle, request.start_steps, request.stop_steps
            )
        except MyodriveError as refusal:
            return ShiftRange.Response(success=False, message=str(refusal))
        self.emit(ranges.record(self.plan.trial_id))
        return ShiftRange.Response(success=True, message=f"{start_deg:g}° to {stop_deg:g}°")
