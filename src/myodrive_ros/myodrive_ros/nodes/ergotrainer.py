"""The trainer → ergotrainer/state, and the service that sets its load"""

from typing import Any

from myodrive_msgs.srv import SetLoad
from rclpy.context import Context

from myodrive.records import ErgotrainerState
from myodrive_devices.ergotrainers import ERGOTRAINERS, ErgotrainerDriver
from myodrive_devices.ergotrainers.base import MAX_LEVEL
from myodrive_ros import topics
from myodrive_ros.nodes.base import HEARTBEAT_S, Every, TrialNode
from myodrive_ros.trial import TrialPlan


class ErgotrainerNode(TrialNode):
    def __init__(self, name: str, plan: TrialPlan, context: Context) -> None:
        super().__init__(name, plan, context)
        settings = self.setup.ergotrainer
        driver = ERGOTRAINERS.load(settings.driver)
        self._driver: ErgotrainerDriver = driver(self.setup, plan.port(name))
        self._driver.set_level(settings.level)
        self._heartbeat = Every(HEARTBEAT_S)
        self._ending = False
        self.create_service(SetLoad, topics.SET_LOAD_SERVICE, self._on_set_load)

    def poll(self) -> float:
        if self._heartbeat.due() and not self._ending and (now := self._driver.read()):
            self.emit(ErgotrainerState(self.plan.trial_id, now.level, now.power_w, now.cadence_rpm))
        return self._heartbeat.left_s

    def begin_ending(self, reason: str) -> None:
        super().begin_ending(reason)
        self._ending = True

    def close(self) -> None:
        self._driver.close()

    def _on_set_load(self, request: Any, _response: Any) -> Any:
        if not 0 <= request.level <= MAX_LEVEL:
            message = f"level {request.level:g} is not from 0 to {MAX_LEVEL}"
            return SetLoad.Response(success=False, message=message)
        self._driver.set_level(request.level)
        return SetLoad.Response(success=True, message=f"level {request.level:g}")
