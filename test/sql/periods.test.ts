// An expression on a timestamp's date sees only one timestamp of each day. No result may show that.

import { expect, test } from 'vitest';
import { findDependencies } from '../../dist/sql/dependencies.js';
import { Engine, withEngine } from '../../dist/sql/engine.js';
import { withDuckdb } from '../support/database.js';
import { project } from '../support/project.js';

const DATE_PARTS = 'year isoyear quarter month week yearweek day dayofweek dayofyear isodow'.split(' ');

/** By the seconds of their period. A `#` stands for the timestamp. */
const EXPRESSIONS = {
  86400: [
    ...[...DATE_PARTS, 'monthname', 'dayname', 'weekofyear', 'dayofmonth', 'last_day'].map((name) => `${name}(#)`),
    ...DATE_PARTS.flatMap((part) => [`extract(${part} FROM #)`, `date_trunc('${part}', #)`]),
    ...['#::DATE', 'TRY_CAST(# AS DATE)', "datepart('YEAR', #)", '100 * year(#) + month(#)'],
    ...["strftime(#, '%Y-%m-%d %-d %-m %j %-j %a %A %b %B %G %u %U %V %w %W %y')", "strftime('%Y/%m', #)"],
  ],
  3600: ['hour(#)', "date_trunc('hour', #)", "strftime(#, '%Y%m%d%H %-H')", 'year(#) + hour(#)'],
  0: [
    ...['minute(#)', "date_part('second', #)", "date_trunc('minute', #)", '#::TEXT', "strftime(#, '%Y %M')"],
    ...["strftime(#, '%c')", "strftime(#, '%%Y%S')", 'day(# + INTERVAL 30 MINUTE)', 'year(#) + minute(#)'],
    ...["day(# AT TIME ZONE 'Asia/Kolkata')", "date_part(if(id % 2 = 0, 'day', 'minute'), #)"],
    ...['CASE WHEN year(#) > 0 THEN # END', 'list_transform([#], lambda item: day(item) + minute(item))'],
    ...[
      'list_transform([1], lambda item: day(#) + minute(#))',
      "year(#) > 0 AND # BETWEEN '1970-01-01 00:10' AND 'infinity'",
    ],
  ],
};

const EDGES = ['1970-01-01', '2020-12-28', '2021-01-01', '2024-03-01', '1582-10-15', '0001-01-01', '60000-01-01'];

/** On both sides of each edge, and of the hours around it. */
const TIMESTAMPS = `
  SELECT edge::TIMESTAMP + to_minutes(minutes) + to_microseconds(micros) AS t
  FROM unnest([${EDGES.map((edge) => `'${edge}'`)}]) a(edge), range(-1500, 1500, 20) b(minutes), range(-1, 2) c(micros)
  UNION ALL SELECT NULL`;

const on = (column, expression) => expression.replaceAll('#', column);

test('the period of an expression is the shortest that any part of it needs', async () => {
  const columns = Object.entries({ t: 'TIMESTAMP', z: 'TIMESTAMPTZ', d: 'DATE', id: 'BIGINT' }).map(([name, type]) => ({
    name,
    type,
  }));
  await withEngine(Engine.open(), async (engine) => {
    async function periodOf(column, expression) {
      const [{ inputs, periods }] = await findDependencies(engine, on(column, expression), columns);
      return periods[inputs.indexOf(columns.findIndex(({ name }) => name === column))];
    }
    for (const [seconds, expressions] of Object.entries(EXPRESSIONS))
      for (const expression of expressions)
        for (const column of ['t', 'z'])
          expect(await periodOf(column, expression), on(column, expression)).toBe(Number(seconds));
    expect(await periodOf('d', 'year(#)')).toBe(0);
  });
});

test('expressions on timestamps give what one query over the whole table does', async () => {
  const user = project({});
  await withDuckdb(
    ':memory:',
    `SET TimeZone = UTC; COPY (SELECT row_number() OVER (ORDER BY hash(t)) AS id, t, t::TIMESTAMPTZ AS z FROM (${TIMESTAMPS}) ORDER BY id)
      TO '${user.path('in.parquet')}'`,
  );
  const source = { type: 'parquet', path: 'in.parquet' };
  const listOf = (expressions) =>
    ['t', 'z'].flatMap((column) => expressions.map((one, index) => `(${on(column, one)})::TEXT AS ${column}${index}`));
  const shapes = {
    days: { select: ['id', ...listOf(EXPRESSIONS[86400])] },
    mixed: { select: ['id', ...listOf(Object.values(EXPRESSIONS).flat())] },
    filtered: { filter: 'day(t) = 1 OR hour(z) = 23', select: ['id', "year(t) || '-' || id % 2 AS both"] },
  };
  const jobs = Object.entries(shapes).map(([name, shape]) => [name, { source, ...shape }]);
  await user.publish({ jobs: { whole: { source }, ...Object.fromEntries(jobs) } });
  for (const [name, { filter = 'true', select }] of Object.entries(shapes)) {
    const [{ wanted, found, wrong }] = await user.query(`WITH direct AS (SELECT ${select} FROM whole WHERE ${filter})
      SELECT (SELECT count(*) FROM direct) AS wanted, (SELECT count(*) FROM ${name}) AS found,
        (SELECT count(*) FROM (FROM direct EXCEPT FROM ${name})) AS wrong`);
    expect([wanted > 1000, found, wrong], name).toEqual([true, wanted, 0]);
  }
});
