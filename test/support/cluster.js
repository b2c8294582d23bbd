import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, inject, onTestFailed, onTestFinished } from 'vitest';
import { uniqueName } from './aws.js';
import { postgresProject } from './database.js';
import { propertiesText } from './kafka.js';
import { until } from './ports.js';
import { lines, project, ROOT } from './project.js';

export const DRIVERS = join(ROOT, 'drivers');
export const CHUNKS = 6;

// A row of the view passes only while the test does not hold the gate of its chunk.
const SOURCE = `
  DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET client_connection_check_interval = 100', current_database()); END $$;
  CREATE TABLE rows AS SELECT i AS id, i % ${CHUNKS} AS chunk, md5(i::text) AS body, i % 4 AS part FROM generate_series(1, 3000) i;
  CREATE FUNCTION gated(chunk int, body text) RETURNS text STABLE SET lock_timeout = 0 LANGUAGE plpgsql AS $$
    BEGIN PERFORM pg_advisory_xact_lock_shared(chunk); RETURN body; END $$;
  CREATE VIEW t AS SELECT id, chunk, gated(chunk, body) AS body, part FROM rows`;

/** A project with a PostgreSQL table in six chunks, and a cluster of its own on the broker. */
export async function cluster({ port = inject('kafkaPort'), properties = {} } = {}) {
  const name = uniqueName();
  const user = await postgresProject(SOURCE, {
    'p.sql': lines(CHUNKS, (chunk) => `chunk = ${chunk}`),
    'kafka.properties': propertiesText({
      'group.id': name,
      'session.timeout.ms': 3000,
      'heartbeat.interval.ms': 300,
      ...properties,
    }),
  });
  user.variables.PARQUETRY_DRIVERS = DRIVERS;
  const flags = ['--kafka', `127.0.0.1:${port}`, '--kafka-config', user.path('kafka.properties')];
  const jobs = (connection = {}) =>
    user.jobs({ predicates: 'p.sql', chunks: CHUNKS }, { partition_by: ['part'] }, connection);

  /** Starts an executor in a folder of its own, and waits until Kafka has given it partitions. */
  async function executor({ workers = 1, files = {} } = {}) {
    const host = project(files);
    const env = { ...user.variables, TMPDIR: host.path('') };
    const started = host.start(['executor', '--workers', String(workers), ...flags], env);
    const log = () => started.output.stderr.match(/^\{.*\}$/gm)?.map((line) => JSON.parse(line)) ?? [];
    await until('partitions', () => log().some(({ partitions }) => partitions > 0) || started.child.exitCode !== null);
    expect(started.child.exitCode ?? 'running', started.output.stderr).toBe('running');
    onTestFailed(() => console.log(started.output.stderr));
    const children = () =>
      execFileSync('pgrep', ['-P', String(started.child.pid)], { encoding: 'utf8' })
        .match(/\d+/g)
        .map(Number);
    return { ...started, host, log, children, name: log()[0].executor };
  }

  const gates = (call, chunks) => user.execute(`SELECT ${call}(c) FROM unnest(ARRAY[${chunks}]) c`);
  /** The chunks whose readers wait at their gates. */
  const waiting = async () =>
    (
      await user.execute(`SELECT objid::int AS chunk FROM pg_locks WHERE locktype = 'advisory' AND NOT granted
        AND database = (SELECT oid FROM pg_database WHERE datname = current_database()) ORDER BY 1`)
    ).map(({ chunk }) => chunk);

  return {
    ...user,
    flags,
    jobs,
    executor,
    executors: (count, options) => Promise.all(Array.from({ length: count }, () => executor(options))),
    topics: { tasks: `${name}.tasks`, events: `${name}.events` },
    closeGates: (chunks = [...Array(CHUNKS).keys()]) => gates('pg_advisory_lock', chunks),
    openGates: () => user.execute('SELECT pg_advisory_unlock_all()'),
    waiting,
    readers: (count) => until(`${count} readers`, async () => (await waiting()).length === count),
    submit: (jobFile = jobs(), more = []) => user.startRun(jobFile, [...flags, ...more]),
    events: (kind) => user.journal().filter(({ event }) => event === kind),
    /** The run succeeds, and the table has each of the source's rows once. */
    async expectExact({ ended }, table = 't') {
      const { code, job, stderr } = await ended;
      expect(job?.error ?? (code && stderr)).toBeFalsy();
      const all = 'SELECT id, chunk, body, part FROM';
      expect(await user.query(`${all} ${table} ORDER BY id`)).toEqual(await user.execute(`${all} rows ORDER BY id`));
    },
  };
}

/** Reads and writes the topics as a stranger would. */
export function bystander(port = inject('kafkaPort')) {
  const { Producer, KafkaConsumer } = createRequire(join(DRIVERS, 'kafka/package.json'))('node-rdkafka');
  async function connect(Client, properties) {
    const client = new Client({ 'bootstrap.servers': `127.0.0.1:${port}`, ...properties });
    await promisify(client.connect).call(client, {});
    onTestFinished(() => promisify(client.disconnect).call(client));
    return client;
  }
  return {
    /** Sends each value to each of the partitions. */
    async send(topic, partitions, values) {
      const producer = await connect(Producer);
      for (const partition of partitions) {
        for (const value of values) producer.produce(topic, partition, value === null ? null : Buffer.from(value));
      }
      await promisify(producer.flush).call(producer, 10_000);
    },
    async readAll(topic) {
      const consumer = await connect(KafkaConsumer, { 'group.id': uniqueName(), 'enable.partition.eof': true });
      const { topics } = await promisify(consumer.getMetadata).call(consumer, { topic });
      const { partitions } = topics.find(({ name }) => name === topic);
      const [messages, ended] = [[], new Set()];
      consumer.on('partition.eof', ({ partition }) => ended.add(partition));
      consumer.setDefaultConsumeTimeout(100);
      consumer.assign(partitions.map(({ id }) => ({ topic, partition: id, offset: 0 })));
      await until(`the end of ${topic}`, async () => {
        messages.push(...(await promisify(consumer.consume).call(consumer, 1000)));
        return ended.size === partitions.length;
      });
      return messages.map(({ value }) => value.toString());
    },
  };
}

export const ALL_PARTITIONS = [...Array(64).keys()];
