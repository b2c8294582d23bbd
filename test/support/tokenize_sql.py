"""Prints, as JSON, the quoted names and texts that sqlglot finds in the Hive SQL on stdin."""
import json
import sys

import sqlglot

tokens = sqlglot.tokenize(sys.stdin.read(), read="hive")
print(json.dumps([token.text for token in tokens if token.token_type.name in ("IDENTIFIER", "STRING")]))
