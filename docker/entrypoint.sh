#!/usr/bin/env bash
set -e
# shellcheck disable=SC1091
. /opt/myodrive/install/setup.bash
# ros2 runs on the system's Python, and imports the launch files there.
PYTHONPATH=$(echo /opt/venv/lib/python3*/site-packages):$PYTHONPATH exec "$@"
