"""emg → drive; with stim/delivered → torque"""

from rclpy.context import Context

from myodrive.estimators.stage import DriveEstimator
from myodrive.estimators.torque import TorqueEstimator
from myodrive.records import Emg, StimDelivered
from myodrive_ros.nodes.base import TrialNode
from myodrive_ros.trial import TrialPlan


class EstimatorNode(TrialNode):
    def __init__(self, name: str, plan: TrialPlan, context: Context) -> None:
        super().__init__(name, plan, context)
        estimator = DriveEstimator.for_setup(self.setup)
        torque = TorqueEstimator(self.setup)
        self.listen(StimDelivered, torque.track)
        self.listen(Emg, lambda emg: self.emit(*estimator.process(emg), *torque.process(emg)))
