"""Usage: make_zip.py ARCHIVE stored|deflate|deflate64, with a JSON list of [name, text] on standard input."""

import json
import sys
import zipfile

archive, method = sys.argv[1:]
if method == "deflate64":
    import inflate64

    class Packer:
        def __init__(self):
            deflater = inflate64.Deflater()
            self.compress, self.flush = deflater.deflate, deflater.flush

    zipfile._check_compression = lambda _: None
    zipfile._get_compressor = lambda *_: Packer()

with zipfile.ZipFile(archive, "w", {"stored": 0, "deflate": 8, "deflate64": 9}[method]) as out:
    for name, text in json.load(sys.stdin):
        out.writestr(name, text)
