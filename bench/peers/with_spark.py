"""Spark in local mode, with the schema given and no shuffle."""

import os
import re
import sys
from pathlib import Path

import filings
from common import job, plain_input, source_columns
from pyspark.sql import SparkSession, functions

os.environ.update(PYSPARK_PYTHON=sys.executable, SPARK_LOCAL_IP="127.0.0.1")
settings = {
    "spark.driver.memory": "4g",
    "spark.driver.extraClassPath": f"{job.cache}/bench-jars/*",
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
    if job.filter:
        rows = rows.where(job.filter)
    rows = rows.withColumns({name: functions.expr(sql) for name, sql in job.derived.items()})
    rows.write.partitionBy(*job.partitionBy).parquet(job.out)


def database():
    url, user, driver = {
        "postgres": (f"jdbc:postgresql://127.0.0.1:{job.port}/postgres", "etl", "org.postgresql.Driver"),
        # Spark quotes names rightly only for a URL that starts with jdbc:mysql.
        "mariadb": (f"jdbc:mysql://127.0.0.1:{job.port}/bench?permitMysqlScheme", "root", "org.mariadb.jdbc.Driver"),
    }[job.kind]
    properties = {"user": user, "password": os.environ["PGPASSWORD"], "driver": driver, "fetchsize": "10000"}
    if job.predicates:
        write(spark.read.jdbc(url, "t", predicates=job.predicates, properties=properties).coalesce(job.cores))
        return
    low, high = spark.read.jdbc(url, "(SELECT min(id), max(id) FROM t) bounds", properties=properties).first()
    write(spark.read.jdbc(url, "t", "id", low, high, job.cores, properties=properties))


def text():
    reader = spark.read.schema(", ".join(f"`{column['name']}` {spark_type(column['type'])}" for column in source_columns()))
    with plain_input() as path:
        write(reader.csv(path, sep=job.separator, header=True, escape='"') if job.kind == "csv" else reader.json(path))


def long_table(folder):
    def read(batches):
        import pyarrow

        for batch in batches:
            for path in batch["path"].to_pylist():
                header, *lists = filings.read(path, Path(path).read_bytes())
                shared = [pyarrow.repeat(pyarrow.scalar(value, pyarrow.string()), len(lists[0])) for value in header]
                yield pyarrow.record_batch([*shared, *map(pyarrow.array, lists)], names=names)

    names = [*filings.HEADER, "xpath", "position", "value"]
    spark.sparkContext.addPyFile(filings.__file__)
    paths = spark.sparkContext.parallelize([(str(path),) for path in sorted(Path(folder).iterdir())], job.cores)
    rows = paths.toDF("path STRING").mapInArrow(read, ", ".join(f"{name} STRING" for name in names))
    concordance = spark.read.csv(job.concordance, header=True, escape='"')
    concordance = concordance.select("xpath", *(concordance[theirs].alias(ours) for theirs, ours in filings.CONCORDANCE.items()))
    merged = rows.join(functions.broadcast(concordance), "xpath", "left")
    write(merged.withColumns({name: functions.lit(None).cast("string") for name in filings.UNINDEXED}))


def documents():
    with plain_input() as folder:
        long_table(folder)


{"postgres": database, "mariadb": database, "csv": text, "json": text, "filings": documents}[job.kind]()
spark.stop()
