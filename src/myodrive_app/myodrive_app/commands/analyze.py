"""myodrive analyze"""

from argparse import Namespace

from myodrive_app.analyses import of_recordings, of_trials
from myodrive_app.analyses.registry import ANALYSES, view_of
from myodrive_app.terminal.results import image_path, present


def main(args: Namespace) -> int:
    kind = ANALYSES[args.kind]
    image = image_path(args.plot, f"{args.file.stem}_{args.kind}", args.force, args.file)
    result, remarks = (of_trials if kind.belongs else of_recordings).run(kind, args)
    present(result, view_of(args.kind), args, image, remarks)
    return 0
