"""myodrive run"""

import signal
import sys
import threading
from argparse import Namespace
from contextlib import ExitStack

from myodrive.errors import MyodriveError
from myodrive.records import Crank, Drive, ErgotrainerState, Intensity, Samples, StimState
from myodrive_app.commands.trial_setup import checked_setup
from myodrive_app.display import console
from myodrive_app.keyboard import Keyboard
from myodrive_app.status import KEYS, Snapshot, Status
from myodrive_app.summary import print_summary
from myodrive_ros.bags import Bag, close_abandoned_bag, discard_bag
from myodrive_ros.graph import absolute_namespace, claim_namespace, join
from myodrive_ros.operator_node import Operator
from myodrive_ros.preflight import reserve_bag
from myodrive_ros.supervisor import Supervisor
from myodrive_ros.trial import TrialPlan

_NODE_FAILED = 1
_REFRESH_S = 0.1
# Ctrl-Z and Ctrl-\ too: a suspended launcher would leave the operator without a stop key.
_ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGTSTP)


def main(args: Namespace) -> int:
    setup = checked_setup(args)
    namespace = absolute_namespace(args.namespace)
    terminal = console()
    with ExitStack() as stack:
        stack.enter_context(claim_namespace(namespace))
        context = join(setup.graph.reach == "local")
        stack.callback(context.shutdown)
        bag = reserve_bag(setup.name, args.out)
        plan = TrialPlan.create(setup, bag)
        stack.callback(plan.discard)
        operator = Operator(context, namespace, plan.trial_id)
        stack.callback(operator.destroy_node)

        ending = threading.Event()
        for number in _ENDING_SIGNALS:
            stack.callback(signal.signal, number, signal.signal(number, lambda *_: ending.set()))
        panel = terminal.is_terminal and not args.no_console
        if not panel:
            keys = f" Keys: {KEYS}" if sys.stdin and sys.stdin.isatty() else ""
            terminal.print(f"Starting {setup.name}.{keys}")
        with (
            Status(setup, terminal, panel) as status,
            Keyboard() as keyboard,
            Supervisor(plan, namespace) as supervisor,
        ):
            while not (ended := supervisor.ended()) and not ending.is_set():
                if _obey(keyboard.keys(_REFRESH_S), operator, supervisor):
                    break
                status.snapshot = _snapshot(operator)
        failure = supervisor.failure(ended)
        if failure is None and (outcome := plan.outcome("recorder") or "").startswith("failed"):
            failure = f"the recorder node {outcome}"
        close_abandoned_bag(bag)

    code = 0
    if _holds_samples(plan):
        code = print_summary(bag, terminal)
    elif failure is None:
        terminal.print("Ended before the first sample; nothing was recorded.")
    if failure:
        print(f"myodrive: {failure}", file=sys.stderr)
    return _NODE_FAILED if failure else code


def _obey(keys: str, operator: Operator, supervisor: Supervisor) -> bool:
    """Act on the operator's keys. Returns whether the trial is to end."""
    # Escape also begins the arrow keys, whose last letter must not arm.
    if any(key in keys for key in " sS\x1b"):
        supervisor.stop_stimulation()
    elif keys == "a":
        operator.arm()
    elif keys == "r":
        operator.reset()
    elif keys in ("+", "-") and (trainer := operator.latest(ErgotrainerState)):
        operator.set_load(trainer.level + (1 if keys == "+" else -1))
    return "q" in keys.lower()


def _snapshot(operator: Operator) -> Snapshot:
    operator.refresh()
    silent = operator.silent_nodes()
    return Snapshot(
        stim=operator.latest(StimState),
        crank=operator.latest(Crank),
        drive=operator.latest(Drive),
        intensity=operator.latest(Intensity),
        trainer=operator.latest(ErgotrainerState),
        notice=f"no word from {', '.join(silent)}" if silent else operator.refusal,
    )


def _holds_samples(plan: TrialPlan) -> bool:
    """A trial that never began leaves no bag, so that the same command can be given again."""
    try:
        with Bag(plan.bag) as bag:
            if next(bag.records(Samples), None) is not None:
                return True
    except MyodriveError:
        if sum(file.stat().st_size for file in plan.bag.glob("*")) > 100_000:
            raise
    discard_bag(plan.bag)
    return False
