#!/usr/bin/env bash
# install.sh PYTHON VENV PIP_ARGUMENTS...: makes the environment, and installs into it.
set -euo pipefail
"$1" -m venv "$2"
touch "$2/COLCON_IGNORE"
python=$2/bin/python
shift 2

# uv takes a third of the time, but does not know pip's settings, such as a lab's mirror.
if "$python" -m pip config list | grep --quiet '[.]index-url' ||
  ! { "$python" -m pip install --quiet --quiet "uv<1" &&
    "$python" -m uv pip install --quiet --python "$python" "$@"; }; then
  "$python" -m pip install --quiet --quiet "$@"
fi
