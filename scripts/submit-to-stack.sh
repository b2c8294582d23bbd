#!/usr/bin/env bash
# Usage: submit-to-stack.sh CONTAINER COMMAND [ARGUMENT...]. src/cli/stack.ts is the other end.
set -euo pipefail
driver=$1
shift

# Each mount, under its real name and as Compose spelt it. Docker Desktop puts a prefix before the host's paths.
mounts() {
  docker inspect --format '{{range .Mounts}}{{println .RW .Destination .Source}}{{end}}' "$driver" | sort -r |
    while read -r writable inside outside; do
      outside=${outside#/host_mnt}
      [ -n "$outside" ] || continue
      echo "$writable $inside $(cd "$outside" 2>/dev/null && pwd -P)"
      echo "$writable $inside $outside"
    done
}

# Those that the job file names, and those that uploads, hooks and `submit` read.
variable_names() {
  for argument; do
    [ ! -f "$argument" ] || grep -aoE '\$\{[A-Za-z_][A-Za-z0-9_]*' -- "$argument" | cut -c 3- || true
  done
  compgen -e | grep -E '^(AWS_|IPTS_|GH_|GITHUB_API_URL$|CLOUDWATCH_|SPARK_ENV_FILE$|PARQUETRY_HOST_|HOME$)'
}

PARQUETRY_HOST_MOUNTS=$(mounts)
PARQUETRY_HOST_FOLDER=$(pwd -P)
PARQUETRY_HOST_COLUMNS=$([ -t 2 ] && stty size <&2 | cut -d ' ' -f 2 || echo 0)
export PARQUETRY_HOST_MOUNTS PARQUETRY_HOST_FOLDER PARQUETRY_HOST_COLUMNS

# Only names go on the command line, where other users could read a value.
flags=()
for name in $(variable_names "$@" | sort -u); do
  if [ "$name" != PATH ] && printenv "$name" >/dev/null; then flags+=(--env "$name"); fi
done

# A byte down this pipe stops the run. It closes when this script dies, as on a second signal, and the run then ends at once.
pipes=$(mktemp -d)
mkfifo "$pipes/input"
# In a process group of its own, the client outlives Ctrl-C, and brings back the summary and the exit code.
set -m
docker exec --interactive "${flags[@]}" "$driver" parquetry "$@" <"$pipes/input" &
client=$!
set +m
exec 3>"$pipes/input"
rm -r "$pipes"
trap 'echo >&3; trap - INT TERM HUP' INT TERM HUP

# A signal cuts the first wait short.
wait "$client" && exit
code=$?
if [ "$code" -gt 128 ]; then wait "$client"; else exit "$code"; fi
