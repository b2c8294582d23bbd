"""dlt cannot partition by a row's values, so it has the easier job of writing them as they come, in its own codec."""

import os
import tempfile

os.environ["RUNTIME__DLTHUB_TELEMETRY"] = "false"

import dlt
from common import database_url, job
from dlt.sources.sql_database import sql_table

with tempfile.TemporaryDirectory(dir=".") as state:
    rows = sql_table(
        database_url().replace("postgresql:", "postgresql+psycopg2:"),
        "t",
        backend="connectorx",
        backend_kwargs={"conn": database_url(), "partition_on": "id", "partition_num": job.cores},
    )
    pipeline = dlt.pipeline("bench", pipelines_dir=os.path.abspath(state), destination=dlt.destinations.filesystem(job.out))
    pipeline.run(rows, loader_file_format="parquet")
