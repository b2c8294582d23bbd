// Usage: node bare-duckdb.js SQL
import { DuckDBInstance } from '@duckdb/node-api';

await (await (await DuckDBInstance.create()).connect()).run(process.argv[2]);
