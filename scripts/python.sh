#!/bin/sh
# Usage: python.sh FILE. Installs the Python tools that FILE lists.
# Without Python, the tests that only check our output with them are skipped, except in CI.
set -eu
cd "$(dirname "$0")/.."
venv=.cache/python
wanted=$1
installed=$venv/.installed-$(basename "$1")
cmp -s "$wanted" "$installed" && exit

if python3 -m venv $venv && $venv/bin/pip install --quiet --requirement "$wanted"; then
  cp "$wanted" "$installed"
elif [ -n "${CI:-}" ]; then
  exit 1
else
  echo "The Python tools in $wanted could not be installed." >&2
fi
