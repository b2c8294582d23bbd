#!/bin/sh
# Installs the Python tools that tests check our output with. Without Python those tests are skipped, except in CI.
set -eu
cd "$(dirname "$0")/.."
venv=.cache/python
cmp -s test/requirements.txt $venv/.installed && exit

if python3 -m venv $venv && $venv/bin/pip install --quiet --requirement test/requirements.txt; then
  cp test/requirements.txt $venv/.installed
elif [ -n "${CI:-}" ]; then
  exit 1
else
  echo "Python's tools could not be installed, so the tests that need them will be skipped." >&2
fi
