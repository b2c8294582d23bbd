// What the compiler leaves undone: an executable command, and the sample database.
import { chmod, readFile, rm } from 'node:fs/promises';
import { DuckDBInstance } from '@duckdb/node-api';

await chmod('dist/cli/main.js', 0o755);

const sample = 'config/samples/assessor.duckdb';
await rm(sample, { force: true });
const database = await DuckDBInstance.create(sample);
const connection = await database.connect();
await connection.run(await readFile('config/samples/assessor.sql', 'utf8'));
connection.closeSync();
database.closeSync();
