"""daq/samples, stim/state → protocol/state and protocol/marks; the last step ends the trial"""

from typing import Any

from rclpy.context import Context
from std_srvs.srv import Trigger

from myodrive.protocols.runner import ProtocolRunner
from myodrive.records import Crank, Samples, StimState
from myodrive_ros import topics
from myodrive_ros.nodes.base import TrialNode
from myodrive_ros.trial import TrialPlan


class ProtocolNode(TrialNode):
    def __init__(self, name: str, plan: TrialPlan, context: Context) -> None:
        super().__init__(name, plan, context)
        self._runner = ProtocolRunner(self.setup, plan.trial_id)
        self.listen(StimState, self._runner.track)
        self.listen(Crank, self._runner.track)
        self.listen(Samples, self._on_samples)
        self.create_service(Trigger, topics.MARK_SERVICE, self._on_mark)

    def _on_samples(self, samples: Samples) -> None:
        self.emit(*self._runner.process(samples))
        self.finished = self._runner.finished

    def _on_mark(self, _request: Any, _response: Any) -> Any:
        refusal = self._runner.mark()
        return Trigger.Response(success=refusal is None, message=refusal or "marked")
