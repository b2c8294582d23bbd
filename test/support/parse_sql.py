"""Parses a JSON list of statements from stdin with sqlglot, in the dialect named, and prints those that it cannot."""
import json
import logging
import sys

import sqlglot

logging.disable(logging.WARNING)
for statement in json.load(sys.stdin):
    # sqlglot keeps a statement that it has no grammar for as an opaque command.
    if isinstance(sqlglot.parse_one(statement, read=sys.argv[1]), sqlglot.exp.Command):
        print(" ".join(statement.split()[:2]))
