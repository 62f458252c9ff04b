"""The command line. Each command's code is imported only when it runs, to keep --help quick."""

import importlib
import io
import keyword
import os
import sys
from collections.abc import Sequence

from myodrive.errors import MyodriveError
from myodrive_app.arguments import parse_arguments

_MISTAKE = 2
_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    # The matrices are tiny: BLAS threads would only slow them. This must precede NumPy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # µ must not end a trial in an ASCII locale
    try:
        args = parse_arguments(argv)
        module = f"{args.command}_" if keyword.iskeyword(args.command) else args.command
        code: int = importlib.import_module(f"myodrive_app.commands.{module}").main(args)
    except (MyodriveError, OSError) as error:
        print(f"myodrive: {' '.join(str(error).split())}", file=sys.stderr)
        return _MISTAKE
    except MemoryError:
        print("myodrive: out of memory; take fewer channels, or a shorter file", file=sys.stderr)
        return _MISTAKE
    except KeyboardInterrupt:
        return _INTERRUPTED
    return code
