import { chmodSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { execute } from '../support/images.js';
import { project, ROOT } from '../support/project.js';

// The script installs files for another user, which takes root. Its programs are stand-ins that note their calls.
test.skipIf(process.getuid() !== 0)('the bootstrap script fetches secrets and starts an executor', async () => {
  const answers = { aws: 'p4ss word', docker: '', systemctl: '', 'ec2-metadata': 'placement: eu-west-2b' };
  const host = project();
  for (const [name, answer] of Object.entries(answers)) {
    const input = name === 'docker' ? '[ "$1" != login ] || cat >/dev/null' : '';
    host.write({ [`bin/${name}`]: `#!/bin/sh\n${input}\necho "$AWS_REGION ${name} $*" >>calls\necho "${answer}"\n` });
    chmodSync(host.path(`bin/${name}`), 0o755);
  }
  const env = { PATH: `${host.path('bin')}:${process.env.PATH}`, PARQUETRY_HOME: host.path('home') };
  const bootstrap = (...words) => execute(join(ROOT, 'deploy/bootstrap.sh'), words, { cwd: host.path(''), env });
  const image = '1.dkr.ecr.example/parquetry:1';

  const secrets = ['etl/db=DB_PASSWORD', 'etl/kafka=kafka.properties'];
  expect(await bootstrap(image, 'b:9096', ...secrets, '--', '--workers', '3')).toMatchObject({ code: 0, stderr: '' });
  const calls = readFileSync(host.path('calls'), 'utf8');
  expect(calls).toContain('eu-west-2 docker login --username AWS --password-stdin 1.dkr.ecr.example\n');
  expect(calls).toContain(
    `${image} executor --kafka b:9096 --kafka-config /run/secrets/kafka.properties --workers 3\n`,
  );
  expect(calls).not.toContain('p4ss');
  expect(readFileSync(host.path('home/secrets/DB_PASSWORD'), 'utf8')).toBe('p4ss word\n');
  expect(statSync(host.path('home/secrets/DB_PASSWORD'))).toMatchObject({ uid: 1000, mode: 0o100400 });
  expect((await bootstrap(image, 'b:9096', 'etl/db=../escape')).code).toBe(2);
});
