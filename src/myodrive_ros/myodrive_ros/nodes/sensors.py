"""daq/samples → sensors"""

from rclpy.context import Context

from myodrive.records import Samples
from myodrive.signals.sensors import Sensors
from myodrive_ros.nodes.base import TrialNode
from myodrive_ros.trial import TrialPlan


class SensorsNode(TrialNode):
    def __init__(self, name: str, plan: TrialPlan, context: Context) -> None:
        super().__init__(name, plan, context)
        sensors = Sensors(self.setup)
        self.listen(Samples, lambda samples: self.emit(*sensors.process(samples)))
