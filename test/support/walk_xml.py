"""Usage: walk_xml.py FOLDER TABLE. Compares the long table with lxml's reading of the folder's XML files, and prints the counts."""

import json
import sys
from collections import Counter
from pathlib import Path

import pyarrow.parquet
from lxml import etree


def walk(element, xpath, position):
    for name, value in element.attrib.items():
        yield f"{xpath}/@{etree.QName(name).localname}", position, value
    seen = Counter()
    for text in [element.text, *(child.tail for child in element)]:
        if text and text.strip(" \t\r\n"):
            yield xpath, position, text.strip(" \t\r\n")
    for child in element:
        name = etree.QName(child).localname
        seen[name] += 1
        yield from walk(child, f"{xpath}/{name}", f"{position}/{seen[name]}")


expected = Counter()
for path in Path(sys.argv[1]).glob("*.xml"):
    root = etree.parse(path, etree.XMLParser(remove_comments=True, remove_pis=True)).getroot()
    expected.update((path.name, *row) for row in walk(root, f"/{etree.QName(root).localname}", "1"))
table = pyarrow.parquet.read_table(sys.argv[2], columns=["file", "xpath", "position", "value"])
found = Counter(zip(*(column.to_pylist() for column in table.columns)))
attributes = sum(count for row, count in expected.items() if "/@" in row[1])
differences = list((expected - found) + (found - expected))[:3]
print(json.dumps({"values": expected.total() - attributes, "attributes": attributes, "differences": differences}))
