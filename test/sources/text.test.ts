import { expect, test } from 'vitest';
import { wholeLines } from '../../dist/sources/files/text.js';

test('lines stay whole where each chunk is read into the same memory', async () => {
  const [text, lent] = [Buffer.from('one\na longer line\ntwo\n'), Buffer.alloc(5)];
  function* chunks() {
    for (let start = 0; start < text.length; start += 5) yield lent.subarray(0, text.copy(lent, 0, start));
  }
  let found = '';
  for await (const block of wholeLines(chunks())) found += block;
  expect(found).toBe(text.toString());
});
