// Replaces the command and the executor by bundles: loading some 900 modules would take longer than a small job does.
import { chmod } from 'node:fs/promises';
import { build } from 'esbuild';

await build({
  entryPoints: ['src/cli/main.ts', 'src/executor/process.ts'],
  outdir: 'dist',
  outbase: 'src',
  // As deep as support/release.ts, which finds files by its own place.
  chunkNames: 'bundle/[name]-[hash]',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  // These load native code or files of their own, break in strict mode, or are too seldom needed to matter.
  external: [
    '@duckdb/node-bindings',
    'parquetjs-lite',
    '@aws-sdk/*',
    'oracledb',
    'mysql2',
    'pg-native',
    'pino',
    'iconv-lite',
  ],
  // For the CommonJS packages inside.
  banner: {
    js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
  },
  logLevel: 'warning',
});
await chmod('dist/cli/main.js', 0o755);
