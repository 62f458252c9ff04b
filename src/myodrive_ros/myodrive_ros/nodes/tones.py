"""stim/state, protocol/state → the loudspeaker"""

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.context import Context

from myodrive.records import ProtocolState, StimState
from myodrive_devices.tones import Speaker, Tones
from myodrive_ros.nodes.base import TrialNode
from myodrive_ros.trial import TrialPlan


class TonesNode(TrialNode):
    def __init__(self, name: str, plan: TrialPlan, context: Context) -> None:
        super().__init__(name, plan, context)
        self._speaker = Speaker(plan.folder)
        self._tones = Tones(self._speaker.play)
        self.listen(StimState, self._tones.track)
        self.listen(ProtocolState, self._tones.keep_time)

    def health(self) -> tuple[bytes, str]:
        trouble = self._speaker.trouble
        return (DiagnosticStatus.WARN, trouble) if trouble else super().health()

    def close(self) -> None:
        self._speaker.close()
