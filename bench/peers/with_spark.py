"""Spark in local mode, with the schema given and no shuffle."""

import os
import re
import sys
from pathlib import Path

import filings
from common import job, plain_input
from pyspark.sql import SparkSession, functions

os.environ.update(PYSPARK_PYTHON=sys.executable, SPARK_LOCAL_IP="127.0.0.1")
settings = {
    "spark.driver.memory": "4g",
    "spark.driver.extraClassPath": f"{sys.prefix}/postgresql.jar",
    "spark.ui.enabled": "false",
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS",
    "spark.sql.parquet.compression.codec": "zstd",
    "spark.hadoop.parquet.compression.codec.zstd.level": "1",
}
spark = SparkSession.builder.master(f"local[{job.cores}]").config(map=settings).getOrCreate()


def spark_type(name):
    name = re.sub(r'"(\w+)" ', r"\1: ", name).replace("VARCHAR", "STRING").replace("(", "<").replace(")", ">")
    return f"ARRAY<{name[:-2]}>" if name.endswith("[]") else name


def write(rows):
    rows.write.partitionBy(*job.partitionBy).parquet(job.out)


def postgres():
    url = f"jdbc:postgresql://127.0.0.1:{job.port}/postgres"
    properties = {"user": "etl", "password": os.environ["PGPASSWORD"], "driver": "org.postgresql.Driver", "fetchsize": "10000"}
    if job.predicates:
        write(spark.read.jdbc(url, "t", predicates=job.predicates, properties=properties).coalesce(job.cores))
        return
    low, high = spark.read.jdbc(url, "(SELECT min(id), max(id) FROM t) bounds", properties=properties).first()
    write(spark.read.jdbc(url, "t", "id", low, high, job.cores, properties=properties))


def text():
    reader = spark.read.schema(", ".join(f"`{column['name']}` {spark_type(column['type'])}" for column in job.columns))
    with plain_input() as path:
        write(reader.csv(path, sep="\t", header=True) if job.kind == "csv" else reader.json(path))


def long_table():
    def read(batches):
        import pyarrow

        for batch in batches:
            for path in batch["path"].to_pylist():
                header, *lists = filings.read(path, Path(path).read_bytes())
                shared = [pyarrow.repeat(pyarrow.scalar(value, pyarrow.string()), len(lists[0])) for value in header]
                yield pyarrow.record_batch([*shared, *map(pyarrow.array, lists)], names=names)

    names = [*filings.HEADER, "xpath", "position", "value"]
    spark.sparkContext.addPyFile(filings.__file__)
    paths = spark.sparkContext.parallelize([(str(path),) for path in sorted(Path(job.input).iterdir())], job.cores)
    rows = paths.toDF("path STRING").mapInArrow(read, ", ".join(f"{name} STRING" for name in names))
    concordance = spark.read.csv(job.concordance, header=True, escape='"')
    concordance = concordance.select("xpath", *(concordance[theirs].alias(ours) for theirs, ours in filings.CONCORDANCE.items()))
    merged = rows.join(functions.broadcast(concordance), "xpath", "left")
    write(merged.withColumns({name: functions.lit(None).cast("string") for name in filings.UNINDEXED}))


{"postgres": postgres, "csv": text, "json": text, "filings": long_table}[job.kind]()
spark.stop()
