#!/usr/bin/env bash
set -e
# shellcheck disable=SC1091
. /opt/myodrive/install/setup.bash
exec "$@"
