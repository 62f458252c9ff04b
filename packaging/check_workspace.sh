#!/usr/bin/env bash
# Runs a trial and its report from the colcon build, in another folder.
set -eo pipefail
repository=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck disable=SC1091
. "$repository/install/setup.bash"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

ros=$repository/install/myodrive_ros
test -x "$ros/lib/myodrive_ros/estimator"
for file in launch/{cycling,replay}.launch.py config/protocols/endurance.yaml urdf/trike.urdf \
  rviz/forearm.rviz plotjuggler/cycling.xml; do
  test -s "$ros/share/myodrive_ros/$file"
done

# A busy machine may end so short a trial in a fault, whose code is 3.
ROS_DOMAIN_ID=$((101 + $$ % 20)) myodrive run "$ros/share/myodrive_ros/config/cycling.yaml" \
  --duration 3 --set graph.visualizer=true --out bag >output || test $? = 3
grep "cycling (simulated): 3.0 s" output
myodrive report bag --out report.html
