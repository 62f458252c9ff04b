#!/usr/bin/env bash
# build_workspace.sh PYTHON: `colcon build` for a machine without ROS, on the wheels.
set -eo pipefail
cd "$(dirname "$0")/.."
venv=$PWD/build/ros
if [ ! "$venv/.ready" -nt pyproject.toml ]; then
  "$1" -m venv "$venv"
  "$venv/bin/python" packaging/requirements.py wheels >"$venv/requirements.txt"
  packaging/install.sh "$1" "$venv" --requirement "$venv/requirements.txt"
  touch "$venv/.ready"
fi

# shellcheck disable=SC1091
. "$venv/bin/activate"
export AMENT_PREFIX_PATH=$venv CMAKE_PREFIX_PATH=$venv
colcon build --cmake-args --no-warn-unused-cli -DBUILD_TESTING=OFF \
  "-DCMAKE_PROJECT_INCLUDE=$PWD/packaging/repair_ros_wheels.cmake"
