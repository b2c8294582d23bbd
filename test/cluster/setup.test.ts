import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { bucket, serve } from '../support/aws.js';
import { bystander, cluster, DRIVERS } from '../support/cluster.js';
import { propertiesText, startKafka } from '../support/kafka.js';
import { PASSWORD } from '../support/postgres.js';
import { csvJob, project } from '../support/project.js';

describe('a run that cannot start says why', () => {
  test('no broker', async () => {
    const user = project({ 'in.csv': 'a\n1\n' }, { PARQUETRY_DRIVERS: DRIVERS });
    const { code, stderr } = await user.run(csvJob(), ['--kafka', '127.0.0.1:1']);
    expect(stderr).toMatch(/^parquetry: cannot connect to Kafka at 127.0.0.1:1: .*Connection refused/);
    expect(code).toBe(1);
  });

  test('no executor', async () => {
    const user = await cluster();
    const { code, stderr } = await user.submit().ended;
    expect(stderr).toMatch(/^parquetry: no executor answers. Start one with "parquetry executor --kafka 127/);
    expect(code).toBe(1);
  });

  test.each([
    ['sasl.password hunter2', 'k.properties, line 1: write a property as name=value.'],
    ['no.such.thing=1', '--kafka-config: No such configuration property: "no.such.thing"'],
    ['# JAAS\nsasl.jaas.config=hunter2', "line 2: that is Java's property."],
  ])('the properties %j', async (text, message) => {
    const user = project({ 'k.properties': text }, { PARQUETRY_DRIVERS: DRIVERS });
    const { code, stderr } = await user.cli(['executor', '--kafka', '127.0.0.1:1', '--kafka-config', 'k.properties']);
    expect(stderr).toContain(message);
    expect(stderr).not.toContain('hunter2');
    expect(code).toBe(2);
  });
});

test('executors read their own passwords, and no message holds one or is large', async () => {
  const user = await cluster();
  const jobs = user.jobs({ password_file: undefined, password: PASSWORD });
  const lacking = await user.executor();
  const { job } = await user.submit(jobs).ended;
  expect(job.error).toContain(
    `on the executor ${lacking.name}, secrets/DB_PASSWORD or /run/secrets/DB_PASSWORD is missing.`,
  );
  expect(user.events('task:start')).toEqual([]);

  lacking.host.write({ 'secrets/DB_PASSWORD': PASSWORD });
  await user.expectExact(user.submit(jobs));
  const kafka = bystander();
  const messages = [...(await kafka.readAll(user.topics.tasks)), ...(await kafka.readAll(user.topics.events))];
  expect(messages.length).toBeGreaterThan(20);
  expect(Math.max(...messages.map(({ length }) => length))).toBeLessThan(1000);
  expect([...messages, lacking.output.stderr].join()).not.toContain('s3cret');
});

test('staging on S3 carries downloads, pieces, lookups and rejects, and is left empty', async () => {
  const user = await cluster();
  const lake = await bucket(user);
  const executors = await user.executors(2);
  const { connections, jobs } = user.jobs();
  const path = await serve((_request, _body, reply) => reply.end(gzipSync('part,label\n0,a/b\n1,one\nx,y,z\n')));
  const labels = { source: { type: 'csv', path }, max_rejects: 1 };
  const lookups = [{ table: 'labels', match: { part: 'part' }, columns: ['label'] }];
  const file = { connections, jobs: { labels, t: { ...jobs.t, lookups, partition_by: ['label', 'part'] } } };
  await lake.put('stage/keep.txt', 'not ours');
  let calls = 0;
  lake.fault = () => (++calls % 9 === 0 ? 503 : undefined);
  await user.expectExact(user.submit(file, ['--staging', `s3://${lake.Bucket}/stage`]));
  expect(await user.query('SELECT DISTINCT label FROM t ORDER BY 1')).toEqual(
    ['a/b', 'one', null].map((label) => ({ label })),
  );
  expect(user.list('target/rejects')).toHaveLength(1);
  expect(lake.calls.filter((call) => /^PUT .*extract-/.test(call)).length).toBeGreaterThan(12);
  expect(await lake.keys()).toEqual(['stage/keep.txt']);
  expect([user.list('target/initial'), ...executors.map(({ host }) => host.list(''))]).toEqual([[], [], []]);
});

test('TLS with SASL', async () => {
  const keys = project();
  const request = 'req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=broker -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', [...request.split(' '), '-keyout', keys.path('key'), '-out', keys.path('ca')], {
    stdio: 'ignore',
  });
  keys.write({ pem: ['key', 'ca'].map((name) => readFileSync(keys.path(name), 'utf8')).join('') });
  const broker = await startKafka({
    'ssl.keystore.type': 'PEM',
    'ssl.keystore.location': keys.path('pem'),
    'sasl.enabled.mechanisms': 'PLAIN',
    'listener.name.secure.plain.sasl.jaas.config':
      'org.apache.kafka.common.security.plain.PlainLoginModule required user_etl="kafka-s3cret";',
  });
  onTestFinished(() => broker.stop());
  const properties = {
    'security.protocol': 'sasl_ssl',
    'ssl.ca.location': keys.path('ca'),
    'sasl.mechanism': 'PLAIN',
    'sasl.username': 'etl',
    'sasl.password': 'kafka-s3cret',
  };
  const user = await cluster({ port: broker.securePort, properties });
  await user.executor({ workers: 2 });
  await user.expectExact(user.submit());

  user.write({ 'kafka.properties': propertiesText({ ...properties, 'sasl.password': 'wrong-s3cret' }) });
  const { code, stderr } = await user.submit().ended;
  expect(stderr).toContain('Invalid username or password');
  expect(stderr).not.toContain('s3cret');
  expect(code).toBe(1);
});
