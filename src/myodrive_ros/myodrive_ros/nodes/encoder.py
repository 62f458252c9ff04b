"""daq/samples → crank, crank/forces and joint_states"""

from rclpy.context import Context

from myodrive.records import Samples
from myodrive.signals.crank_forces import CrankForceMeter
from myodrive.signals.encoder import DEG_PER_S_PER_RPM, Encoder
from myodrive_ros import topics
from myodrive_ros.joints import CRANK, PERIOD_S, joint_state
from myodrive_ros.nodes.base import Every, TrialNode
from myodrive_ros.trial import TrialPlan


class EncoderNode(TrialNode):
    def __init__(self, name: str, plan: TrialPlan, context: Context) -> None:
        super().__init__(name, plan, context)
        assert self.setup.encoder, "this node is started only for a crank"
        self._encoder = Encoder(self.setup.encoder, self.setup.daq.rate_hz)
        self._forces = CrankForceMeter(self.setup) if self.setup.crank_forces else None
        # An angle that came as a joint state has its publisher already.
        echo = self.setup.encoder.driver == "joint_state"
        self._joints = None if echo else self.advertise(topics.JOINT_STATES)
        self._period = Every(PERIOD_S)
        self.listen(Samples, self._on_samples)

    def _on_samples(self, samples: Samples) -> None:
        cranks = self._encoder.process(samples)
        self.emit(*cranks, *(self._forces.process(samples, cranks) if self._forces else ()))
        if self._joints and cranks and cranks[-1].valid and self._period.due():
            crank = cranks[-1]
            speed_deg_per_s = crank.cadence_rpm * DEG_PER_S_PER_RPM
            self._joints.publish(
                joint_state(
                    None if self.setup.graph.hosts else crank.clock,
                    {CRANK: crank.angle_deg},
                    [speed_deg_per_s],
                )
            )
