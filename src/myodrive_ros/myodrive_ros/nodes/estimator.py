"""emg → drive"""

from rclpy.context import Context

from myodrive.estimators.stage import DriveEstimator
from myodrive.records import Emg
from myodrive_ros.nodes.base import TrialNode
from myodrive_ros.trial import TrialPlan


class EstimatorNode(TrialNode):
    def __init__(self, name: str, plan: TrialPlan, context: Context) -> None:
        super().__init__(name, plan, context)
        estimator = DriveEstimator.for_setup(self.setup)
        self.listen(Emg, lambda emg: self.emit(*estimator.process(emg)))
