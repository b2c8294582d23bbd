#!/bin/sh
# Adds the Kafka driver to this checkout, unless it is there and loads.
set -eu
cd "$(dirname "$0")/.."
node -e 'require("./drivers/kafka/node_modules/node-rdkafka")' 2>/dev/null && exit
echo "Compiling the Kafka driver…" >&2
rm -rf drivers/kafka
npm install --no-audit --no-fund --prefix drivers/kafka "$(cat config/kafka-driver.txt)" >&2
