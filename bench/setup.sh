#!/bin/sh
# Installs the peers: their Python packages, and PostgreSQL's JDBC driver for Spark.
set -eu
cd "$(dirname "$0")/.."
venv=.cache/bench-python
cmp -s bench/requirements.txt $venv/.installed && exit
python3 -m venv $venv
$venv/bin/pip install --quiet --requirement bench/requirements.txt
mvn --quiet --batch-mode dependency:copy -Dartifact=org.postgresql:postgresql:42.7.4 -Dmdep.stripVersion -DoutputDirectory=$venv >&2
cp bench/requirements.txt $venv/.installed
