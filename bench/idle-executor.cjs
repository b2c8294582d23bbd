// Loaded into a run's processes by growth.js. Executors answer each task at once, so all that is left is the driver's work.
const { createHash, randomUUID } = require('node:crypto');
const { mkdirSync, writeFileSync } = require('node:fs');

const { pieces, report } = JSON.parse(process.env.IDLE_EXECUTOR);
const FACTS = { bytes: 0, crc: 0, sha256: createHash('sha256').digest('hex') };

function extracted({ id }) {
  const values = (index) => (pieces > 1 ? [String(index)] : []);
  const staged = (_, index) => ({ key: `${id}-${randomUUID()}.parquet`, values: values(index), rows: 1, ...FACTS });
  const none = { filtered: 0, outOfScope: 0, rejected: 0, nulled: 0, firstRejects: [], refused: [], warnings: [] };
  return { outcome: 'extracted', records: pieces, pieces: Array.from({ length: pieces }, staged), ...none };
}

function repartitioned({ staging, files }) {
  mkdirSync(staging, { recursive: true });
  const make = ({ values, pieces: { length: rows } }) => {
    const key = randomUUID();
    writeFileSync(`${staging}/${key}`, '');
    return { key, values, rows, ...FACTS, hash: '0' };
  };
  return { outcome: 'repartitioned', files: files.map(make) };
}

const { emit } = process;
process.emit = function (name, message, ...rest) {
  if (name === 'exit' && !process.send) writeFileSync(report, JSON.stringify(process.resourceUsage()));
  if (name !== 'message') return emit.call(this, name, message, ...rest);
  const { task } = message;
  process.send({ type: 'started', executor: String(process.pid) });
  process.send({ type: 'result', result: task.kind === 'extract' ? extracted(task) : repartitioned(task) });
  return true;
};
