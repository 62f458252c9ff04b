"""daq/samples → sensors, and the angles among them → joint_states"""

from rclpy.context import Context

from myodrive.records import Samples
from myodrive.signals.sensors import Sensors
from myodrive_ros import topics
from myodrive_ros.joints import PERIOD_S, joint_state
from myodrive_ros.nodes.base import Every, TrialNode
from myodrive_ros.trial import TrialPlan


class SensorsNode(TrialNode):
    def __init__(self, name: str, plan: TrialPlan, context: Context) -> None:
        super().__init__(name, plan, context)
        self._sensors = Sensors(self.setup)
        self._angles = [name for name, sensor in self.setup.sensors.items() if sensor.unit == "deg"]
        self._joints = self.advertise(topics.JOINT_STATES)
        self._period = Every(PERIOD_S)
        self.listen(Samples, self._on_samples)

    def _on_samples(self, samples: Samples) -> None:
        self.emit(*(readings := self._sensors.process(samples)))
        if self._angles and readings and self._period.due():
            angles_deg = {name: readings[-1].value(name) for name in self._angles}
            self._joints.publish(
                joint_state(None if self.setup.graph.hosts else readings[-1].clock, angles_deg, [])
            )
