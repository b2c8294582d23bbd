"""What every peer is told. Each writes zstd at level 1, as Parquetry does."""

import json
import os
import shutil
import zipfile
from contextlib import contextmanager
from types import SimpleNamespace
from urllib.parse import quote

with open("job.json") as file:
    job = SimpleNamespace(**{"predicates": None, "tables": [], "filter": None, "derived": {}, **json.load(file)})


def database_url():
    scheme, user, database = ("mysql", "root", "bench") if job.kind == "mariadb" else ("postgresql", "etl", "postgres")
    return f"{scheme}://{user}:{quote(os.environ['PGPASSWORD'], safe='')}@127.0.0.1:{job.port}/{database}"


def source_columns():
    return [column for column in job.columns if column["name"] not in job.derived]


@contextmanager
def plain_input():
    """Spark, DuckDB and Polars read no ZIP, so unpacking it is part of their time."""
    if not job.input.endswith(".zip"):
        yield job.input
        return
    with zipfile.ZipFile(job.input) as archive:
        archive.extractall("unpacked")
    yield os.path.abspath(os.path.join("unpacked", *os.listdir("unpacked")))
    shutil.rmtree("unpacked")
