#!/bin/sh
# What the cluster's tests need: the Kafka driver, and Apache Kafka's jars from Maven.
set -eu
cd "$(dirname "$0")/.."
exec >&2

if ! node -e 'require("./drivers/kafka/node_modules/node-rdkafka")' 2>/dev/null; then
  echo "Compiling the Kafka driver…"
  npm install --no-audit --no-fund --prefix drivers/kafka node-rdkafka@3.6.1
fi

if ! cmp -s test/cluster/pom.xml .cache/kafka/pom.xml; then
  rm -rf .cache/kafka
  mvn --quiet --batch-mode --file test/cluster/pom.xml dependency:copy-dependencies -DoutputDirectory="$PWD/.cache/kafka"
  cp test/cluster/pom.xml .cache/kafka/
fi
