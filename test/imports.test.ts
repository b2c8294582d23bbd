import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from './support/project.js';

/** As in docs/architecture.md. A folder imports only from those after it. The linter looks for cycles among files. */
const ORDER = [
  'index.ts',
  'cli',
  'web',
  'driver',
  'executor',
  'analysis',
  'jobs',
  'bus',
  'hooks',
  'sources',
  'sql',
  'table',
  'parquet',
  'columns',
  'storage',
  'support',
];

const imports = readdirSync(join(ROOT, 'src'), { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .flatMap((file) =>
    [
      ...readFileSync(join(ROOT, 'src', file), 'utf8').matchAll(
        /(?:from |import\(|resolve\(|meta\.url\)\()'([^'\s]+)'/g,
      ),
    ].map(([, name]) => ({
      file,
      name,
    })),
  );

test('imports run one way', () => {
  const rank = (path) => ORDER.indexOf(path.split('/')[0]);
  const own = imports.filter(({ name }) => name.startsWith('.'));
  expect(own.length).toBeGreaterThan(0);
  expect(own.filter(({ file, name }) => rank(file) < 0 || rank(join(dirname(file), name)) < rank(file))).toEqual([]);
});

test('every dependency is used', () => {
  const { dependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json')));
  const used = new Set(imports.map(({ name }) => /^(@[^/]+\/)?[^/]+/.exec(name)[0]));
  expect(Object.keys(dependencies).filter((name) => !used.has(name))).toEqual([]);
});
