"""daq/samples → crank, and crank/forces"""

from rclpy.context import Context

from myodrive.records import Samples
from myodrive.signals.crank_forces import CrankForceMeter
from myodrive.signals.encoder import Encoder
from myodrive_ros.nodes.base import TrialNode
from myodrive_ros.trial import TrialPlan


class EncoderNode(TrialNode):
    def __init__(self, name: str, plan: TrialPlan, context: Context) -> None:
        super().__init__(name, plan, context)
        assert self.setup.encoder, "this node is started only for a crank"
        self._encoder = Encoder(self.setup.encoder, self.setup.daq.rate_hz)
        self._forces = CrankForceMeter(self.setup) if self.setup.crank_forces else None
        self.listen(Samples, self._on_samples)

    def _on_samples(self, samples: Samples) -> None:
        cranks = self._encoder.process(samples)
        self.emit(*cranks, *(self._forces.process(samples, cranks) if self._forces else ()))
