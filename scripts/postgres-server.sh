#!/bin/sh
# Fetches PostgreSQL into the checkout's cache, for tests on a machine that has none. It needs no root.
set -eu
cd "$(dirname "$0")/.."
exec >&2
home=$PWD/.cache/postgres
rm -rf "$home"
echo "PostgreSQL is not installed, so it is fetched into $home…"

if command -v micromamba >/dev/null; then
  micromamba create --quiet --yes --prefix "$home" --override-channels --channel conda-forge postgresql=17
elif command -v apt-get >/dev/null; then
  # Package lists of our own, since the system's may be old and only root can renew them.
  mkdir -p "$home/apt/lists/partial" "$home/apt/archives/partial"
  set -- -qq -o Dir::State::Lists="$home/apt/lists" -o Dir::Cache="$home/apt" -o Debug::NoLocking=1 \
    -o APT::Sandbox::User="$(id -un)"
  apt-get "$@" update
  version=$(apt-cache "$@" depends postgresql | sed -n 's/.*Depends: postgresql-\([0-9]*\)$/\1/p')
  apt-get "$@" install --yes --download-only --reinstall --no-install-recommends \
    "postgresql-$version" "postgresql-client-$version" libpq5
  for package in "$home"/apt/archives/*.deb; do dpkg-deb --extract "$package" "$home"; done
  rm -rf "$home/apt"
else
  echo "That needs micromamba or apt-get. Install one of them, or PostgreSQL itself, as with: brew install postgresql"
  exit 2
fi
touch "$home/.fetched"
