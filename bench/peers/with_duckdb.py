import duckdb
from common import job, plain_input, postgres_url

connection = duckdb.connect(config={"threads": job.cores, "preserve_insertion_order": False})


def copy(source):
    keys = ", ".join(job.partitionBy)
    connection.execute(f"COPY (FROM {source}) TO '{job.out}' (FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 1, PARTITION_BY ({keys}))")


if job.kind == "postgres":
    from pathlib import Path

    import duckdb_extension_postgres_scanner as package

    connection.load_extension(str(next(Path(package.__file__).parent.rglob("*.duckdb_extension"))))
    # The scanner cuts the table up by itself, and needs no predicates.
    connection.execute(f"ATTACH '{postgres_url()}' AS db (TYPE postgres, READ_ONLY)")
    copy("db.t")
else:
    with plain_input() as path:
        copy(f"read_{job.kind}('{path}')")
