import { randomBytes } from 'node:crypto';
import { DuckDBInstance } from '@duckdb/node-api';
import { inject, onTestFinished } from 'vitest';
import { connectPostgres, PASSWORD } from './postgres.js';
import { project } from './project.js';

/** `jobs(source, job, connection)` is a job file whose one job, `t`, reads the table `t`. */
export function withJobs(user, connection, rest) {
  const jobs = (source = {}, job = {}, settings = {}) => ({
    connections: { db: { ...connection, ...settings } },
    jobs: {
      t: { source: { type: 'database', connection: 'db', ...(source.query ? {} : { table: 't' }), ...source }, ...job },
    },
  });
  return { ...user, ...rest, connection, jobs };
}

/** A project with a PostgreSQL database of its own, filled by `sql`. */
export async function postgresProject(sql, files = {}) {
  const port = inject('postgresPort');
  const database = `test_${randomBytes(6).toString('hex')}`;
  const connect = async (name = database) => {
    const client = await connectPostgres(port, name);
    onTestFinished(() => client.end());
    return client;
  };
  await (await connect('postgres')).query(`CREATE DATABASE ${database}`);
  const client = await connect();
  await client.query(sql);
  const connection = { url: `postgres://127.0.0.1:${port}/${database}`, user: 'etl', password_file: 'PASSWORD' };
  const execute = async (text) => (await client.query(text)).rows;
  return withJobs(project({ PASSWORD: `${PASSWORD}\n`, ...files }), connection, { execute, connect, port, database });
}

export async function duckdbProject(sql, files = {}) {
  const user = project(files);
  const execute = (text) => withDuckdb(user.path('source.duckdb'), text);
  await execute(sql);
  return withJobs(user, { url: 'duckdb:source.duckdb' }, { execute });
}

export async function withDuckdb(path, sql) {
  const instance = await DuckDBInstance.create(path);
  const connection = await instance.connect();
  try {
    return (await connection.runAndReadAll(sql)).getRowObjectsJson();
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}
