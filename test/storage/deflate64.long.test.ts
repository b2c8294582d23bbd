import { constants, deflateRawSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { crc32 } from '../../dist/storage/checksum.js';
import { inflate64 } from '../../dist/storage/inputs/deflate64.js';
import { csvJob, lines, project } from '../support/project.js';

const LENGTH_BITS = [0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 5, 5, 5, 5, 16];
const LENGTHS = [
  3, 4, 5, 6, 7, 8, 9, 10, 11, 13, 15, 17, 19, 23, 27, 31, 35, 43, 51, 59, 67, 83, 99, 115, 131, 163, 195, 227, 3,
];
const DISTANCES = [
  1, 2, 3, 4, 5, 7, 9, 13, 17, 25, 33, 49, 65, 97, 129, 193, 257, 385, 513, 769, 1025, 1537, 2049, 3073, 4097, 6145,
  8193, 12289, 16385, 24577, 32769, 49153, 65537,
];

/** Writes one block with the fixed codes, and keeps the text that it stands for. */
function block() {
  const [bits, text] = [[1, 1, 0], []];
  const number = (value, count) => bits.push(...Array.from({ length: count }, (_, at) => (value >> at) & 1));
  const code = (value, count) =>
    bits.push(...Array.from({ length: count }, (_, at) => (value >> (count - 1 - at)) & 1));
  return {
    literals(more) {
      for (const byte of Buffer.from(more)) code(0x30 + text[text.push(byte) - 1], 8);
    },
    match(lengthCode, extra, distanceCode, distance) {
      if (lengthCode < 23) code(lengthCode + 1, 7);
      else code(0xc0 + lengthCode - 23, 8);
      number(extra, LENGTH_BITS[lengthCode]);
      code(distanceCode, 5);
      number(distance - DISTANCES[distanceCode], Math.log2(DISTANCES[distanceCode + 1] - DISTANCES[distanceCode]));
      for (let left = LENGTHS[lengthCode] + extra; left > 0; left--) text.push(text[text.length - distance]);
    },
    end() {
      code(0, 7);
      const packed = Buffer.alloc(Math.ceil(bits.length / 8));
      for (const [at, bit] of bits.entries()) packed[at >> 3] |= bit << (at & 7);
      return { packed, text: Buffer.from(text) };
    },
  };
}

function zip({ packed, text }) {
  const name = Buffer.from('in.csv');
  const [local, entry, end] = [Buffer.alloc(30), Buffer.alloc(46), Buffer.alloc(22)];
  local.write('PK\x03\x04');
  local.writeUInt16LE(name.length, 26);
  entry.write('PK\x01\x02');
  entry.writeUInt16LE(9, 10);
  for (const [at, value] of [crc32(text, 0), packed.length, text.length, name.length].entries())
    entry.writeUInt32LE(value, 16 + 4 * at);
  end.write('PK\x05\x06');
  for (const [at, value] of [0x10001, 46 + name.length, 30 + name.length + packed.length].entries())
    end.writeUInt32LE(value, 8 + 4 * at);
  return Buffer.concat([local, name, packed, entry, name, end]);
}

async function inflate(packed, step) {
  async function* chunks() {
    for (let at = 0; at < packed.length; at += step) yield packed.subarray(at, at + step);
  }
  const parts = [];
  for await (const part of inflate64(chunks())) parts.push(part);
  return Buffer.concat(parts);
}

const noise = (count) => lines(count, (n) => (Math.imul(n + 1, 2654435761) >>> 0).toString(36));

test('every length code is read with every distance code, at both ends of their ranges', async () => {
  const out = block();
  out.literals(noise(10_000));
  for (const [length, bits] of LENGTH_BITS.entries()) {
    for (let distance = 0; distance < 32; distance++) {
      out.match(length, 0, distance, DISTANCES[distance]);
      out.literals(`${length},${distance}`);
      out.match(length, 2 ** bits - 1, distance, DISTANCES[distance + 1] - 1);
    }
  }
  const { packed, text } = out.end();
  for (const step of [7, 1 << 20]) expect((await inflate(packed, step)).equals(text)).toBe(true);
  await expect(inflate(packed.subarray(0, -20), 999)).rejects.toThrow(/ends too soon|damaged/);
});

test('stored blocks and blocks with codes of their own are read', async () => {
  // With no match of 258 bytes, Deflate is also Deflate64. The rare bytes get long codes.
  const text = Buffer.from(`${noise(60_000)}é~^${noise(9)}`);
  for (const options of [{ level: 0 }, { level: 9 }, { strategy: constants.Z_HUFFMAN_ONLY }]) {
    for (const step of [333, 1 << 20])
      expect((await inflate(deflateRawSync(text, options), step)).equals(text)).toBe(true);
  }
});

test('an archive with a long match loads', async () => {
  const out = block();
  out.literals('n\n123\n');
  out.match(28, 40_000 - 3, 3, 4);
  const user = project({ 'in.zip': zip(out.end()) });
  await user.publish(csvJob({}, { path: 'in.zip' }));
  expect(await user.query('SELECT n, count(*) AS count FROM t GROUP BY n')).toEqual([{ n: 123, count: 10_001 }]);
});
