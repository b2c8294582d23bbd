// Sources that change from round to round. `advance` makes the next state, and gives the rows that the table must then hold.
import { rmSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { duckdbProject, postgresProject } from '../support/database.js';
import { project } from '../support/project.js';

const COLUMNS = '(id INT, part INT, note TEXT)';
const values = (rows) => rows.map(([id, part, note]) => `(${id}, ${part}, '${note}')`).join();
const csv = (rows, pad = '') => `id,part,note,pad\n${rows.map((row) => `${row},${pad}\n`).join('')}`;

/** Each state changes every row, drops one partition and brings a new one, so any mix of two shows. */
function mirrored(state, count = 300) {
  return Array.from({ length: count + (state % 7) }, (_, id) => [id, state + (id % 3), `state ${state}`]);
}

function added(state) {
  return Array.from({ length: 40 }, (_, index) => [40 * state + index, (state + (index % 2)) % 4, `state ${state}`]);
}

function mirroring(user, jobFile, store, count) {
  let state = 0;
  return {
    user,
    jobFile,
    async advance() {
      const rows = mirrored(++state, count);
      await store(rows);
      return rows;
    },
  };
}

function appending(user, jobFile, store) {
  let [state, rows] = [0, []];
  return {
    user,
    jobFile,
    async advance() {
      await store(added(++state), state);
      rows = [...rows, ...added(state)];
      return rows;
    },
  };
}

/** Each state adds rows, moves one, and deletes one. Most rows stay as they are, and so does the partition 9. */
function editing(user, jobFile, store) {
  let [state, rows] = [0, [-1, -2].map((id) => [id, 9, 'state 0'])];
  return {
    user,
    jobFile,
    async advance() {
      const edit = ([id, part, note]) =>
        id === 2 * state + 40 ? [id, (part + 1) % 4, `state ${state}`] : [id, part, note];
      state++;
      rows = [...rows.filter(([id]) => id !== 2 * state + 41).map(edit), ...added(state)];
      await store(rows);
      return rows;
    },
  };
}

const replaceRows = (user) => (rows) =>
  user.execute(`BEGIN; DELETE FROM t; INSERT INTO t VALUES ${values(rows)}; COMMIT`);
const byPart = { partition_by: ['part'] };

/** Each statement takes a moment, so that a fault can meet one that is running. */
const SLOW_VIEW = `CREATE TABLE t ${COLUMNS}; CREATE VIEW slow AS SELECT * FROM t WHERE (SELECT pg_sleep(0.03)) IS NOT NULL`;
const inChunks = { table: 'slow', split_by: 'id', chunks: 3 };

export const SOURCES = {
  async 'PostgreSQL, replaced'() {
    const user = await postgresProject(SLOW_VIEW);
    return { ...mirroring(user, user.jobs(inChunks, byPart), replaceRows(user)), isDatabase: true, hasServer: true };
  },

  async 'PostgreSQL, appended'() {
    const user = await postgresProject(SLOW_VIEW);
    const jobFile = user.jobs({ ...inChunks, cursor: 'id' }, { ...byPart, mode: 'append' });
    const insert = (rows) => user.execute(`INSERT INTO t VALUES ${values(rows)}`);
    return { ...appending(user, jobFile, insert), isDatabase: true, hasServer: true };
  },

  async 'DuckDB, replaced'() {
    const user = await duckdbProject(`CREATE TABLE t ${COLUMNS}`);
    return { ...mirroring(user, user.jobs({ chunks: 3 }, byPart), replaceRows(user)), isDatabase: true };
  },

  // Large enough to be cut in two, with a last value that widens its column.
  async 'gzip, replaced'() {
    const user = project();
    const jobFile = { jobs: { t: { source: { type: 'csv', path: 'in.csv.gz' }, ...byPart } } };
    const store = (rows) => {
      const late = rows.map(([id, part, note]) => [`${id},${id === rows.length - 1 ? 'N/A' : 1}`, part, note]);
      user.write({ 'in.csv.gz': gzipSync(csv(late, 'x'.repeat(7500)).replace('id', 'id,late'), { level: 1 }) });
    };
    return mirroring(user, jobFile, store, 1200);
  },

  async 'files, appended'() {
    const user = project();
    const jobFile = { jobs: { t: { source: { type: 'csv', path: 'in' }, ...byPart, mode: 'append', max_rejects: 9 } } };
    return appending(user, jobFile, (rows, state) => {
      user.write({ [`in/${state}.csv`]: `${csv(rows)}a bad record\n` });
      // Loaded rows must outlive their file.
      rmSync(user.path(`in/${state - 3}.csv`), { force: true });
    });
  },

  async 'PostgreSQL, changed'() {
    const user = await postgresProject(SLOW_VIEW);
    const jobFile = user.jobs(inChunks, { ...byPart, refresh: 'changed' });
    return { ...editing(user, jobFile, replaceRows(user)), isDatabase: true, hasServer: true };
  },

  async 'PostgreSQL, merged'() {
    const user = await postgresProject(SLOW_VIEW.replace('note TEXT', 'note TEXT, stamp INT'));
    const jobFile = user.jobs({ ...inChunks, key: 'id', cursor: 'stamp', deletes: true }, { ...byPart, mode: 'merge' });
    const store = (rows) =>
      user.execute(
        `BEGIN; DELETE FROM t; INSERT INTO t SELECT *, split_part(column3, ' ', 2)::int FROM (VALUES ${values(rows)}) v; COMMIT`,
      );
    return { ...editing(user, jobFile, store), isDatabase: true, hasServer: true };
  },
};
