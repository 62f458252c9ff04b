#!/usr/bin/env bash
# Installs the committed tree from a wheel and from a git URL, and runs a trial from each.
set -euo pipefail
repository=$(git rev-parse --show-toplevel)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"${PYTHON:-python3}" -m venv builder
builder/bin/pip wheel --quiet --quiet --no-deps --wheel-dir dist "$repository"

for source in dist/*.whl "git+file://$repository"; do
  rm -rf venv
  "${PYTHON:-python3}" -m venv venv
  venv/bin/pip install --quiet --quiet "$source"
  venv/bin/myodrive run cycling --duration 3
done
