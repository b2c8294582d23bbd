import { defineConfig } from 'vitest/config';

// A test lies in the folder of what it tests, and a word in its name, as in mysql.services.test.ts, puts it in a suite.
// The suites that test the whole system have folders of their own.
const WHOLE_SYSTEM = ['cluster', 'faults', 'release', 'stack'];
const suite = process.env.SUITE;

export default defineConfig({
  test: {
    include: suite ? [`test/${suite}/*.test.ts`, `test/**/*.${suite}.test.ts`] : ['test/**/*.test.ts'],
    exclude: suite ? [] : ['**/*.*.test.ts', ...WHOLE_SYSTEM.map((name) => `test/${name}/**`)],
    globalSetup: 'test/support/global-setup.js',
    testTimeout: 180_000,
    hookTimeout: 600_000,
    // The cluster's tests mostly wait for timeouts.
    maxWorkers: process.env.SUITE === 'cluster' ? 3 : 2,
    // No test may reach AWS or GitHub. Those that need a server name their own.
    env: {
      AWS_EC2_METADATA_DISABLED: 'true',
      AWS_ACCESS_KEY_ID: 'testing',
      AWS_SECRET_ACCESS_KEY: 'testing',
      AWS_REGION: 'us-east-1',
      AWS_ENDPOINT_URL: 'http://127.0.0.1:1',
      GITHUB_API_URL: 'http://127.0.0.1:1',
      // Reading these would cost every process a tenth of a second.
      NODE_EXTRA_CA_CERTS: '',
    },
  },
});
