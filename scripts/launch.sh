#!/bin/sh
# Starts the built command, in a checkout and in the image.
set -eu
root=$(dirname "$0")/..

# Oracle's client finds its own libraries only through the loader's path, which must be set before Node starts.
export PARQUETRY_DRIVERS="${PARQUETRY_DRIVERS:-$root/drivers}"
client=$(find -L "$PARQUETRY_DRIVERS" -maxdepth 3 -name 'libclntsh.*' 2>/dev/null | head -n 1)
if [ -n "$client" ]; then
  LD_LIBRARY_PATH="$(dirname "$client")${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}"
  export LD_LIBRARY_PATH
fi

# The threads on which the driver's queries run side by side.
export UV_THREADPOOL_SIZE="${UV_THREADPOOL_SIZE:-16}"

exec node "$root/dist/cli/main.js" "$@"
