#!/bin/sh
# Fetches conda-forge's MySQL, for tests where Docker cannot pull its image.
set -eu
cd "$(dirname "$0")/.."
if [ -x .cache/mysql/bin/mysqld ] || docker info >/dev/null 2>&1; then exit; fi
if ! command -v micromamba >/dev/null; then
  echo "The tests against MySQL need Docker or micromamba." >&2
  exit 2
fi
micromamba create --quiet --yes --prefix "$PWD/.cache/mysql" --override-channels --channel conda-forge mysql-server=8.4 >&2
