"""myodrive run"""

import sys
from argparse import Namespace

from myodrive_app.commands.trial_setup import checked_setup
from myodrive_app.display import console
from myodrive_app.launcher import Launcher
from myodrive_app.summary import print_summary

_NODE_FAILED = 1


def main(args: Namespace) -> int:
    terminal = console()
    launcher = Launcher(checked_setup(args), args.namespace, terminal, not args.no_console)
    outcome = launcher.run(args.out)
    code = 0
    if outcome.bag:
        code = print_summary(outcome.bag, terminal)
    elif outcome.failure is None:
        terminal.print("Ended before the first sample; nothing was recorded.")
    if outcome.failure:
        print(f"myodrive: {outcome.failure}", file=sys.stderr)
    return _NODE_FAILED if outcome.failure else code
