"""The usual way to read one large document: a loop that drops each record once it has been read."""

import os
from datetime import datetime

import pyarrow
import pyarrow.parquet
from common import job
from lxml import etree

GROUP_ROWS = 100_000


def record(order):
    placed, status, gift, (name, (street, city, zip_code)), *items = order
    note = items.pop().text if items[-1].tag == "note" else None
    return {
        "_id": int(order.get("id")),
        "placed": datetime.fromisoformat(placed.text),
        "status": status.text,
        "gift": gift.text == "true",
        "customer": {"name": name.text, "address": {"street": street.text, "city": city.text, "zip": zip_code.text}},
        "item": [{"_sku": item.get("sku"), "quantity": int(item[0].text), "price": float(item[1].text)} for item in items],
        "note": note,
    }


def groups():
    rows = []
    for _, order in etree.iterparse(job.input, tag="order", resolve_entities=False):
        rows.append(record(order))
        order.clear()
        while order.getprevious() is not None:
            del order.getparent()[0]
        if len(rows) == GROUP_ROWS:
            yield rows
            rows = []
    yield rows


os.makedirs(job.out)
writer = None
for rows in groups():
    table = pyarrow.Table.from_pylist(rows, schema=writer and writer.schema)
    writer = writer or pyarrow.parquet.ParquetWriter(f"{job.out}/data.parquet", table.schema, compression="zstd", compression_level=1)
    writer.write_table(table)
writer.close()
