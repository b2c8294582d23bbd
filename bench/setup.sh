#!/bin/sh
# Installs the peers: their Python packages, and the JDBC drivers for Spark.
set -eu
cd "$(dirname "$0")/.."
venv=.cache/bench-python
if ! cmp -s bench/requirements.txt $venv/.installed; then
  python3 -m venv $venv
  $venv/bin/pip install --quiet --requirement bench/requirements.txt
  cp bench/requirements.txt $venv/.installed
fi

# The PostgreSQL scanner holds the DuckDB above at an older release, so files are read by a second copy.
[ -d .cache/bench-duckdb ] || $venv/bin/pip install --quiet --no-deps --target .cache/bench-duckdb duckdb

for jar in org.postgresql:postgresql:42.7.4 org.mariadb.jdbc:mariadb-java-client:3.5.3; do
  [ -f ".cache/bench-jars/$(echo $jar | cut -d: -f2).jar" ] ||
    mvn --quiet --batch-mode dependency:copy -Dartifact=$jar -Dmdep.stripVersion -DoutputDirectory=.cache/bench-jars >&2
done
