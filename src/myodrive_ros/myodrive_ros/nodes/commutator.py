"""intensity, crank, stim/state → stim/command"""

from rclpy.context import Context

from myodrive.control.commutator import Commutator
from myodrive.records import Crank, Intensity, StimState
from myodrive_ros.nodes.base import TrialNode
from myodrive_ros.trial import TrialPlan


class CommutatorNode(TrialNode):
    def __init__(self, name: str, plan: TrialPlan, context: Context) -> None:
        super().__init__(name, plan, context)
        self._commutator = Commutator(self.setup)
        self.listen(Crank, self._commutator.track)
        self.listen(StimState, self._on_state)
        self.listen(Intensity, self._on_intensity)

    def _on_state(self, state: StimState) -> None:
        self._commutator.arming_id = state.arming_id

    def _on_intensity(self, intensity: Intensity) -> None:
        if command := self._commutator.process(intensity):
            self.emit(command)
