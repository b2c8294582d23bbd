import { expect, test } from 'vitest';
import { readEach } from '../support/files.js';

const [a, b, c] = ['2021-06-30T23:15-02:30', '2021-06-30 08:05Z', '2021-06-30T00:00+00'];
const FILES = {
  csv: [`a,b,c\n${a},${b},${c}\n`, {}],
  json: [JSON.stringify({ a, b, c }), {}],
  xml: [`<r><i><a>${a}</a><b>${b}</b><c>${c}</c></i></r>`, { record: '/r/i' }],
};

test.each(Object.entries(FILES))('a time with a zone and no seconds fits its type in %s', async (type, file) => {
  const { fits, shifted } = await readEach(type, {
    fits: [...file, { types: { a: 'timestamptz', b: 'timestamp', c: 'date' } }],
    shifted: [...file, { types: { a: 'timestamp' } }],
  });
  expect(fits.error ?? fits.rows).toEqual([{ a: '2021-07-01 01:45:00+00', b: '2021-06-30 08:05:00', c: '2021-06-30' }]);
  expect(shifted.error).toContain('does not fit TIMESTAMP');
});
