#!/bin/sh
# Usage: ./run.sh [JOBS.yaml] [flags]. With no job file, runs config/default_jobs.yaml.
set -eu
root=$(dirname "$0")

names_job_file() {
  case "${1:--}" in -*) ;; *) return 0 ;; esac
  for argument; do
    case "$argument" in *.yaml | *.yml) return 0 ;; esac
  done
  return 1
}

names_job_file "$@" || set -- "$root/config/default_jobs.yaml" "$@"
exec "$root/parquetry" run "$@"
