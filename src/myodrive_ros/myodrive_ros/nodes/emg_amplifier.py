"""daq/samples → emg"""

from rclpy.context import Context

from myodrive.records import Samples
from myodrive.signals.amplifier import EmgAmplifier
from myodrive_ros.nodes.base import TrialNode
from myodrive_ros.trial import TrialPlan


class EmgAmplifierNode(TrialNode):
    def __init__(self, name: str, plan: TrialPlan, context: Context) -> None:
        super().__init__(name, plan, context)
        setup = self.setup
        amplifier = EmgAmplifier(setup.emg_amplifier, setup.daq.rate_hz, setup.emg_channels)
        self.listen(Samples, lambda samples: self.emit(amplifier.process(samples)))
