"""Usage: check_shapes.py write FOLDER, to make test files with pyshp; or compare SHP TABLE, to hold a table against pyshp and Shapely."""

import datetime
import json
import sys

import pyarrow.parquet
import shapefile
import shapely


def square(west, south, side, way=1):
    return [(west, south), (west, south + side), (west + side, south + side), (west + side, south), (west, south)][::way]


def write(folder):
    with shapefile.Writer(f"{folder}/areas", encoding="cp1251") as out:
        for field in [("name", "C", 20), ("n", "N", 18), ("cost", "N", 8, 2), ("ratio", "F", 19, 11), ("day", "D"), ("ok", "L")]:
            out.field(*field)
        # A lake with an island that has a pond, the rings in no helpful order.
        out.poly([square(4, 4, 1, -1), square(0, 0, 10), square(3, 3, 3), square(1, 1, 8, -1), square(20, 0.1, 1)])
        out.record("Омск, 007", 123456789012345678, 1.5, 0.25, datetime.date(2024, 2, 29), True)
        out.null()
        out.record("", None, None, None, None, None)
    with open(f"{folder}/areas.cpg", "w") as cpg:
        cpg.write("1251")
    shapes = {"point": ("pointz", 1, 2, 3), "points": ("multipoint", [(1, 2), (3, 4)]), "roads": ("linem", [[(0, 0, 5), (1, 1, 6)], [(2, 2, 7), (3, 3, 8)]])}
    for name, (kind, *values) in shapes.items():
        with shapefile.Writer(f"{folder}/others/{name}") as out:
            out.field("geometry", "C", 6)
            getattr(out, kind)(*values)
            out.record(name)


def compare(path, table):
    rows = pyarrow.parquet.read_table(table).to_pylist()
    ours = [shapely.from_wkb(row["geometry"]) if isinstance(row["geometry"], bytes) else shapely.from_wkt(row["geometry"]) for row in rows]
    theirs = list(shapefile.Reader(path, encoding="latin1").iterShapeRecords())
    equal = sum(
        shapely.equals_exact(shape, shapely.geometry.shape(other.shape), 0) and other.record.as_dict().items() <= row.items()
        for shape, row, other in zip(ours, rows, theirs, strict=True)
    )
    geo = (pyarrow.parquet.read_schema(f"{table}/part-0.parquet").metadata or {}).get(b"geo")
    print(json.dumps({"equal": int(equal), "valid": int(shapely.is_valid(ours).sum()), "geo": geo and json.loads(geo)}))


{"write": write, "compare": compare}[sys.argv[1]](*sys.argv[2:])
