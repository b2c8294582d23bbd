// The same for Kafka's messages is in cluster/setup.test.ts.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { serve } from '../support/aws.js';
import { servePage } from '../support/browser.js';
import { postgresProject } from '../support/database.js';
import { stopAfter } from '../support/interrupt.js';
import { PASSWORD } from '../support/postgres.js';

test('a planted password reaches no log, error, plan, journal, staged file, manifest or page', async () => {
  // Only a wide table's spec is staged.
  const columns = Array.from({ length: 150 }, (_, index) => `1 AS c${index}`);
  const user = await postgresProject(`CREATE SCHEMA s; CREATE TABLE s.t AS SELECT 1 AS id, ${columns}`);
  user.variables.PLANTED = PASSWORD;
  const [server, secret] = [`127.0.0.1:${user.port}/${user.database}`, encodeURIComponent(PASSWORD)];
  const connections = {
    inUrl: { url: `postgres://etl:${secret}@${server}?options=-c%20search_path%3Ds` },
    jdbc: { url: `jdbc:postgresql://${server}?user=etl&password=${secret}&currentSchema=s&ssl=false` },
    variable: { url: `postgres://etl@${server}?currentSchema=s`, password: '${PLANTED}' },
    file: { url: `postgres://etl@${server}?currentSchema=s`, password_file: 'PASSWORD' },
    wrong: { url: `postgres://etl@${server}`, password: 'wrong-s3cret' },
  };
  const web = await serve(({ url }, _, reply) => reply.writeHead(url.includes('gone') ? 404 : 200).end('id\n1\n'));
  const download = (name) => ({
    source: { type: 'csv', path: `${web.replace('//', `//me:${secret}@`)}/${name}?token=${secret}` },
    mode: 'append',
  });
  const jobs = {
    ...Object.fromEntries(
      Object.keys(connections).map((name) => [name, { source: { type: 'database', connection: name, table: 't' } }]),
    ),
    // The server's message repeats it.
    echoed: { source: { type: 'database', connection: 'variable', table: 't', where: "id = '${PLANTED}'" } },
    fetched: download('in.csv'),
    missing: download('gone.csv'),
  };
  const seen = [];
  const look = () =>
    seen.push(user.list('target').map((name) => [name, readFileSync(user.path(`target/${name}`), 'latin1')]));

  seen.push(await stopAfter(user, { connections, jobs }, '"task:done"'));
  expect(user.list('target/initial').join()).toContain('_spec-');
  look();
  const { summary, ...output } = await user.run();
  expect(summary.jobs.flatMap(({ name, error }) => (error ? name : []))).toEqual(['wrong', 'echoed', 'missing']);
  look();
  seen.push(output, await user.cli(['plan', 'jobs.yaml']), await user.cli(['status', '--json']));
  const page = await servePage(user);
  for (const path of ['runs', `run?name=${summary.run}`, 'tables', 'table?name=fetched']) {
    const reply = await fetch(`${page}api/${path}`);
    expect(reply.status).toBe(200);
    seen.push(await reply.text());
  }
  const unescaped = await user.run(user.jobs({}, {}, { url: `postgres://etl:${PASSWORD}@${server}` }));
  expect(unescaped.code).toBe(2);
  expect(JSON.stringify([seen, unescaped]).match(/.{0,200}s3cret/g)).toBe(null);
});
