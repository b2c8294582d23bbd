import { execFile } from 'node:child_process';
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { project, ROOT } from '../support/project.js';

const QUIETLY = ['--no-audit', '--no-fund', '--prefer-offline', '--loglevel=error'];

const PROGRAM = `import { type JobSummary, loadJobFile, ParquetryError, query, run } from 'parquetry';
const { jobs } = await run(await loadJobFile('jobs.yaml'), { target: 'lake', resume: true });
const { name, rows }: JobSummary = jobs[0];
const [counted] = await query(\`SELECT count(*) AS n FROM \${name}\`, { target: 'lake' });
// @ts-expect-error: the options are typed
const wrong = () => query('', { target: 1 });
console.log(rows > 0 && counted.n === rows, ParquetryError.name, typeof wrong);
`;

/** As from a user's shell, with none of what "npm run" has put in ours. */
async function shell(folder, program, ...words) {
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local)/.test(name)),
  );
  env.PATH = env.PATH.split(':')
    .filter((path) => !path.startsWith(ROOT))
    .join(':');
  return (await promisify(execFile)(program, words, { cwd: folder, env })).stdout;
}

/** A repository of the checkout's files as they are now, with nothing built. */
async function repository() {
  const folder = project().path('');
  const files = (await shell(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard')).split('\0');
  for (const file of files) if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(folder, file));
  await shell(folder, 'git', 'init', '--quiet');
  await shell(folder, 'git', 'add', '--all');
  await shell(
    folder,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.com',
    'commit',
    '--quiet',
    '--message',
    'test',
  );
  return folder;
}

async function packed() {
  const folder = await repository();
  await shell(folder, 'ln', '-s', join(ROOT, 'node_modules'));
  return join(folder, (await shell(folder, 'npm', 'pack', '--silent')).trim().split('\n').at(-1));
}

test.each([
  ['npm pack', packed],
  ['a git URL', async () => `git+file://${await repository()}`],
])(
  'installed from %s, it starts a project, runs it, and gives a typed API',
  { timeout: 600_000 },
  async (_, locate) => {
    const user = project({ 'package.json': { private: true, type: 'module' }, 'use.ts': PROGRAM });
    const inProject = (...words) => shell(user.path(''), ...words);
    await inProject('npm', 'install', await locate(), ...QUIETLY);
    await inProject('npx', '--no', 'parquetry', 'init');
    expect(JSON.parse(await inProject('npx', '--no', 'parquetry', 'run', 'jobs.yaml', '--json')).status).toBe('ok');
    await inProject(
      join(ROOT, 'node_modules/.bin/tsc'),
      'use.ts',
      '--strict',
      '--module',
      'nodenext',
      '--target',
      'es2022',
    );
    expect(await inProject(process.execPath, 'use.js')).toBe('true ParquetryError function\n');
    expect(existsSync(user.path('node_modules/node-rdkafka'))).toBe(false);
  },
);
