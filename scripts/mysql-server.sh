#!/bin/sh
# Fetches conda-forge's MySQL, which tests use where Docker cannot pull its image, and where they give it certificates.
set -eu
cd "$(dirname "$0")/.."
if [ -x .cache/mysql/bin/mysqld ]; then exit; fi
if ! command -v micromamba >/dev/null; then
  echo "The tests against MySQL need micromamba." >&2
  exit 2
fi
micromamba create --quiet --yes --prefix "$PWD/.cache/mysql" --override-channels --channel conda-forge mysql-server=8.4 >&2
