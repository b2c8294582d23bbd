"""What every peer is told. Each writes zstd at level 1, as Parquetry does."""

import json
import os
import shutil
import zipfile
from contextlib import contextmanager
from types import SimpleNamespace
from urllib.parse import quote

with open("job.json") as file:
    job = SimpleNamespace(**{"predicates": None, **json.load(file)})


def postgres_url():
    return f"postgresql://etl:{quote(os.environ['PGPASSWORD'], safe='')}@127.0.0.1:{job.port}/postgres"


@contextmanager
def plain_input():
    """Spark, DuckDB and Polars read no ZIP, so unpacking it is part of their time."""
    if not job.input.endswith(".zip"):
        yield job.input
        return
    with zipfile.ZipFile(job.input) as archive:
        path = archive.extract(archive.namelist()[0], "unpacked")
    yield os.path.abspath(path)
    shutil.rmtree("unpacked")
