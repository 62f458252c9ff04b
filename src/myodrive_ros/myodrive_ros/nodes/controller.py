"""drive → intensity"""

from typing import get_args

from rclpy.context import Context

from myodrive.control.controller import Beside, Controller
from myodrive.records import Drive
from myodrive_ros.nodes.base import TrialNode
from myodrive_ros.trial import TrialPlan


class ControllerNode(TrialNode):
    def __init__(self, name: str, plan: TrialPlan, context: Context) -> None:
        super().__init__(name, plan, context)
        controller = Controller(self.setup)
        for kind in get_args(Beside):
            self.listen(kind, controller.track)
        self.listen(Drive, lambda drive: self.emit(controller.process(drive)))
