// Makes the database that the default job file reads.
import { readFile, rm } from 'node:fs/promises';
import { DuckDBInstance } from '@duckdb/node-api';

const sample = 'config/samples/assessor.duckdb';
await rm(sample, { force: true });
const database = await DuckDBInstance.create(sample);
const connection = await database.connect();
await connection.run(await readFile('config/samples/assessor.sql', 'utf8'));
connection.closeSync();
database.closeSync();
