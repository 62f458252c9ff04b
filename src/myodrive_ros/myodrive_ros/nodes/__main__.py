"""Runs one node of a trial: `python -m myodrive_ros.nodes NAME TRIAL_FOLDER [--ros-args …]`."""

import gc
import os
import pkgutil
import signal
import sys
import time
from pathlib import Path

from rclpy.context import Context
from rclpy.executors import Executor, SingleThreadedExecutor

from myodrive.errors import MyodriveError
from myodrive_ros.graph import join
from myodrive_ros.nodes.base import TrialNode
from myodrive_ros.trial import FINISHED, TrialPlan


class _Ending:
    """Notices that the node must end: by a signal, or because its launcher has gone."""

    def __init__(self) -> None:
        self._signal: str | None = None
        self._launcher = os.environ.get("MYODRIVE_LAUNCHER_PID")
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, self._note)

    def _note(self, number: int, _frame: object) -> None:
        self._signal = signal.Signals(number).name

    @property
    def orphaned(self) -> bool:
        return self._launcher not in (None, str(os.getppid()))

    @property
    def reason(self) -> str | None:
        return "the loss of its launcher" if self.orphaned else self._signal


def _executor(context: Context) -> Executor:
    try:
        from rclpy.experimental.events_executor import EventsExecutor
    except ImportError:  # older distributions have only the default, which takes twice the CPU
        return SingleThreadedExecutor(context=context)
    return EventsExecutor(context=context)


def _spin(node: TrialNode, executor: Executor, ending: _Ending) -> str:
    while not (node.finished or ending.reason):
        node.report()
        executor.spin_once(timeout_sec=node.poll())
    outcome = FINISHED if node.finished else f"was ended by {ending.reason}"
    node.begin_ending("the end of the trial" if node.finished else f"the end of {node.role}")
    deadline_s = time.monotonic() + node.linger_s
    while time.monotonic() < deadline_s:
        executor.spin_once(timeout_sec=min(node.poll(), 0.05))
    return outcome


def main(name: str, folder: str, *ros_args: str) -> int:
    ending = _Ending()
    plan = TrialPlan.load(Path(folder))
    context = join(plan.setup.graph.reach == "local", list(ros_args))
    class_name = name.title().replace("_", "") + "Node"
    try:
        node = pkgutil.resolve_name(f"myodrive_ros.nodes.{name}:{class_name}")(name, plan, context)
        try:
            executor = _executor(context)
            executor.add_node(node)
            gc.freeze()  # a full collection of what the imports left would stall the loop
            plan.note_outcome(name, _spin(node, executor, ending))
        finally:
            node.close()
    except (MyodriveError, OSError) as error:
        plan.note_outcome(name, f"failed: {error}")
        print(f"{name}: {error}", file=sys.stderr)
        return 1
    finally:
        if ending.orphaned:
            plan.discard()
    executor.shutdown()
    node.destroy_node()
    context.shutdown()
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
