import os
import sys

from common import database_url, job, plain_input

if job.kind != "postgres":
    # The newest release, for which there may be no PostgreSQL scanner yet.
    sys.path.insert(0, f"{job.cache}/bench-duckdb")

import duckdb

connection = duckdb.connect(config={"threads": job.cores, "preserve_insertion_order": False})


def copy(query, out, *options):
    connection.execute(f"COPY ({query}) TO '{out}' ({', '.join(['FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 1', *options])})")


def copy_table(source):
    columns = ", ".join(["*", *(f"{sql} AS {name}" for name, sql in job.derived.items())])
    layout = f"PARTITION_BY ({', '.join(job.partitionBy)})" if job.partitionBy else "PER_THREAD_OUTPUT"
    copy(f"SELECT {columns} FROM {source} WHERE {job.filter or 'true'}", job.out, layout)


if job.kind == "postgres":
    from pathlib import Path

    import duckdb_extension_postgres_scanner as package

    connection.load_extension(str(next(Path(package.__file__).parent.rglob("*.duckdb_extension"))))
    # The scanner cuts the table up by itself, and needs no predicates.
    connection.execute(f"ATTACH '{database_url()}' AS db (TYPE postgres, READ_ONLY)")
    for table in job.tables:
        os.makedirs(f"{job.out}/{table}")
        copy(f"FROM db.{table}", f"{job.out}/{table}/data.parquet")
    if not job.tables:
        copy_table("db.t")
else:
    with plain_input() as path:
        copy_table(f"read_{job.kind}('{path}')")
