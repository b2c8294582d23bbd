#!/bin/sh
# Installs and builds, each only when it is out of date. All output goes to stderr.
set -eu
cd "$(dirname "$0")/.."
exec >&2

if ! node -e 'process.exit(parseInt(process.versions.node) < 20 ? 1 : 0)' 2>/dev/null; then
  echo "Parquetry needs Node 20 or later: https://nodejs.org"
  exit 2
fi

if ! cmp -s package-lock.json node_modules/.installed; then
  echo "Installing packages…"
  npm ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error
  cp package-lock.json node_modules/.installed
fi

if [ ! -f dist/.built ] || [ ! -f config/samples/assessor.duckdb ] ||
  [ -n "$(find src tsconfig.json scripts/bundle.js scripts/kernels.js config/samples/assessor.sql node_modules/.installed -newer dist/.built)" ]; then
  echo "Building…"
  rm -rf dist
  npm run --silent build
  touch dist/.built
fi
