"""Plays the sound signals."""

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.context import Context

from myodrive_devices.tones import Speaker, Tones
from myodrive_ros.live.plan import TrialPlan
from myodrive_ros.nodes.base import TrialNode


class TonesNode(TrialNode):
    def __init__(self, name: str, plan: TrialPlan, context: Context) -> None:
        super().__init__(name, plan, context)
        self._speaker = Speaker(plan.folder)
        self.wire(Tones(self._speaker.play))

    def health(self) -> tuple[bytes, str]:
        trouble = self._speaker.trouble
        return (DiagnosticStatus.WARN, trouble) if trouble else super().health()

    def close(self) -> None:
        self._speaker.close()
