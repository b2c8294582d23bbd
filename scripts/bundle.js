// Bundles the command and the worker, and leaves in the place of each a program that starts its bundle. See support/bundles.ts.
import { execFileSync } from 'node:child_process';
import { chmod, cp, rm } from 'node:fs/promises';
import { build } from 'esbuild';
import { WORKER_FLAGS } from '../dist/bus/local.js';

const PROGRAMS = [
  { name: 'command', path: 'dist/cli/main.js', flags: [] },
  { name: 'worker', path: 'dist/executor/process.js', flags: WORKER_FLAGS },
];
const FOR_NODE = { bundle: true, platform: 'node', target: 'node20', logLevel: 'warning' };

// V8 would run the bytecode of an earlier bundle, if the two texts had the same length.
await rm('dist/bundle', { recursive: true, force: true });
for (const { name, path, flags } of PROGRAMS) {
  await build({
    ...FOR_NODE,
    entryPoints: [path],
    // As deep as support/release.ts, which finds files by its own place.
    outfile: `dist/bundle/${name}.js`,
    format: 'cjs',
    banner: { js: '(function (require, bundleUrl) {' },
    footer: { js: '})' },
    // A script cannot import, so it requires.
    supported: { 'dynamic-import': false },
    // These load native code or files of their own, break in strict mode, or are too seldom needed to matter.
    external: [
      '@duckdb/node-bindings',
      'parquetjs-lite',
      '@aws-sdk/*',
      'oracledb',
      'mysql2',
      'pg-native',
      'iconv-lite',
    ],
    // Node 20 has no `navigator`, and without it pg loads all of `fetch` to learn where it runs.
    define: { 'import.meta.url': 'bundleUrl', navigator: JSON.stringify({ userAgent: 'Node.js' }) },
  });
  const calling = (call) => `import { ${call} } from './dist/support/bundles.js'; ${call}('${name}');`;
  execFileSync(process.execPath, [...flags, '--input-type=module', '--eval', calling('saveBytecode')]);
  await build({
    ...FOR_NODE,
    stdin: { contents: `#!/usr/bin/env node\n${calling('runBundle')}`, resolveDir: '.' },
    outfile: path,
    format: 'esm',
  });
  await chmod(path, 0o755);
}

// The web page, with its charting library, since it loads nothing from the internet.
await build({
  entryPoints: ['src/web/page/app.ts'],
  outdir: 'dist/page',
  bundle: true,
  minify: true,
  format: 'esm',
  logLevel: 'warning',
});
for (const name of ['index.html', 'style.css', 'icon.svg']) await cp(`src/web/page/${name}`, `dist/page/${name}`);

// The JDBC bridge, as source. See sources/database/jdbc/compile.ts.
await cp('src/sources/database/jdbc/java', 'dist/java', { recursive: true });
