"""The simulated rider and emulated devices, behind their ports; their truth goes to sim/"""

from rclpy.context import Context

from myodrive_devices.bench import Bench
from myodrive_ros.nodes.base import TrialNode
from myodrive_ros.trial import TrialPlan


class SimulatorNode(TrialNode):
    linger_s = 0.5  # a device outlasts its driver

    def __init__(self, name: str, plan: TrialPlan, context: Context) -> None:
        super().__init__(name, plan, context)
        self._bench = Bench(self.setup, plan.folder)

    def poll(self) -> float:
        pulses, truths = self._bench.run(timeout_s=0.02)
        self.emit(*pulses, *truths)
        return 0.0

    def close(self) -> None:
        self._bench.close()
