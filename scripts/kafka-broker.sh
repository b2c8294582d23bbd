#!/bin/sh
# Fetches Apache Kafka's jars from Maven, for tests and benchmarks.
set -eu
cd "$(dirname "$0")/.."
cmp -s test/cluster/pom.xml .cache/kafka/pom.xml && exit
rm -rf .cache/kafka
mvn --quiet --batch-mode --file test/cluster/pom.xml dependency:copy-dependencies -DoutputDirectory="$PWD/.cache/kafka" >&2
cp test/cluster/pom.xml .cache/kafka/
