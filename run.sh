#!/bin/sh
# Usage: ./run.sh [JOBS.yaml] [flags]. With no job file, runs config/default_jobs.yaml.
# Runs on the Compose stack if that is up, and otherwise on this host.
set -eu
root=$(dirname "$0")

command=run
has_job_file=false
case "${1:--}" in -*) ;; *) has_job_file=true ;; esac
for argument; do
  case "$argument" in
    --json-string* | --json-file* | --yaml-file*) command=submit ;;
    *.yaml | *.yml) has_job_file=true ;;
  esac
done
[ $command = submit ] || $has_job_file || set -- "$root/config/default_jobs.yaml" "$@"

# Compose labels containers with the folder as it was spelt, perhaps through a link.
for folder in "$(cd "$root" && pwd -L)" "$(cd "$root" && pwd -P)"; do
  driver=$(docker ps --quiet --filter "label=com.docker.compose.project.working_dir=$folder" \
    --filter label=com.docker.compose.service=driver --filter label=com.docker.compose.oneoff=False 2>/dev/null) || break
  [ -z "$driver" ] || break
done

if [ -n "$driver" ]; then
  echo "Running on the Compose stack." >&2
  exec "$root/scripts/submit-to-stack.sh" "$driver" $command "$@"
fi
echo "Running on this host, since the Compose stack is not up." >&2
exec "$root/parquetry" $command "$@"
