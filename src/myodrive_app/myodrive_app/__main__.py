"""`python -m myodrive_app` is the myodrive command."""

import sys

from myodrive_app.cli import main

if __name__ == "__main__":
    sys.exit(main())
