import { appendFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { csvJob, lines, project } from '../../support/project.js';

const [DATES, NUMBERS, ROWS, STEP] = [24, 174, 700_000, 10_000];
const listOf = (length, item) => Array.from({ length }, (_, index) => item(index));

test('a sparse wide file stays within little memory, though DuckDB must read many of its columns', async () => {
  const names = ['id', 'part', ...listOf(DATES, (index) => `d${index}`), ...listOf(NUMBERS, (index) => `n${index}`)];
  const user = project({ 'in.csv': `${names}\n` });
  function record(id) {
    const dates = listOf(DATES, (index) => ((id + index) % 10 ? '' : `${1 + (id % 12)}/${13 + (id % 15)}/2020`));
    return `${id},${id % 20},${dates}${','.repeat(1 + (id % NUMBERS))}7${','.repeat(NUMBERS - 1 - (id % NUMBERS))}`;
  }
  for (let first = 0; first < ROWS; first += STEP)
    appendFileSync(
      user.path('in.csv'),
      lines(STEP, (index) => record(first + index)),
    );

  await user.publish(csvJob({ partition_by: ['part'] }), ['--workers', '1', '--memory', '512MB']);
  expect(await user.query('SELECT count(*) AS n, count(year(d0)) AS dates, count(n0) AS numbers FROM t')).toEqual([
    { n: ROWS, dates: ROWS / 10, numbers: Math.ceil(ROWS / NUMBERS) },
  ]);
});
