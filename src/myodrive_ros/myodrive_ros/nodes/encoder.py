"""daq/samples → crank"""

from rclpy.context import Context

from myodrive.records import Samples
from myodrive.signals.encoder import Encoder
from myodrive_ros.nodes.base import TrialNode
from myodrive_ros.trial import TrialPlan


class EncoderNode(TrialNode):
    def __init__(self, name: str, plan: TrialPlan, context: Context) -> None:
        super().__init__(name, plan, context)
        assert self.setup.encoder, "this node is started only for a crank"
        encoder = Encoder(self.setup.encoder, self.setup.daq.rate_hz)
        self.listen(Samples, lambda samples: self.emit(*encoder.process(samples)))
