import { mkdirSync, readFileSync } from 'node:fs';
import { DuckDBInstance } from '@duckdb/node-api';

const { input, out } = JSON.parse(readFileSync('job.json'));
mkdirSync(out);
const connection = await (await DuckDBInstance.create()).connect();
await connection.run(`COPY (FROM '${input}') TO '${out}/data.parquet' (COMPRESSION zstd, COMPRESSION_LEVEL 1)`);
