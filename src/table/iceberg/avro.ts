import { randomBytes } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import avro from 'avsc';
import { ParquetryError } from '../../support/errors.js';
import { oncePerKey } from '../../support/once.js';

// Avro's container files. The library would write the schema without Iceberg's field ids, so the header is written here.

const MAGIC = Buffer.from('Obj\x01');
const BLOCK_RECORDS = 256;

const EXACT_LONG = avro.types.LongType.__with({
  fromBuffer: (bytes: Buffer) => bytes.readBigInt64LE(),
  toBuffer(value: bigint) {
    const bytes = Buffer.alloc(8);
    bytes.writeBigInt64LE(value);
    return bytes;
  },
  fromJSON: BigInt,
  toJSON: Number,
  isValid: (value: unknown) => typeof value === 'bigint',
  compare: (one: bigint, other: bigint) => Math.sign(Number(one - other)),
});

const sync = { name: 'sync', type: { type: 'fixed', name: 'sync', size: 16 } } as const;
const HEADER = avro.Type.forSchema({
  type: 'record',
  name: 'header',
  fields: [{ name: 'entries', type: { type: 'map', values: 'bytes' } }, sync],
});
const BLOCK = avro.Type.forSchema({
  type: 'record',
  name: 'block',
  fields: [{ name: 'count', type: 'long' }, { name: 'data', type: 'bytes' }, sync],
});

const typeOf = oncePerKey((schema: string): avro.Type => {
  const typeHook = (part: unknown): avro.Type | undefined =>
    part === 'long' || (part as { type?: unknown } | null)?.type === 'long' ? EXACT_LONG : undefined;
  return avro.Type.forSchema(JSON.parse(schema), { typeHook });
});

/** Each `long` is a bigint. */
export interface AvroFile<Item> {
  schema: string;
  /** The header's other entries. */
  header: Record<string, string>;
  records: Item[];
}

export function encodeAvro<Item>({ schema, header, records }: AvroFile<Item>): Buffer {
  const [type, mark] = [typeOf(schema), randomBytes(16)];
  const texts = Object.entries({ ...header, 'avro.schema': schema, 'avro.codec': 'deflate' });
  const entries = Object.fromEntries(texts.map(([key, text]) => [key, Buffer.from(text)]));
  const parts = [MAGIC, HEADER.toBuffer({ entries, sync: mark })];
  for (let first = 0; first < records.length; first += BLOCK_RECORDS) {
    const encoded = records.slice(first, first + BLOCK_RECORDS).map((record) => type.toBuffer(record));
    parts.push(BLOCK.toBuffer({ count: encoded.length, data: deflateRawSync(Buffer.concat(encoded)), sync: mark }));
  }
  return Buffer.concat(parts);
}

export function decodeAvro<Item>(bytes: Buffer): AvroFile<Item> {
  if (!bytes.subarray(0, MAGIC.length).equals(MAGIC)) throw new ParquetryError('it is not an Avro file');
  const start = decode<{ entries: Record<string, Buffer> }>(HEADER, bytes, MAGIC.length);
  const texts = Object.fromEntries(Object.entries(start.value.entries).map(([key, text]) => [key, text.toString()]));
  const { 'avro.schema': schema = '', 'avro.codec': codec = 'null', ...header } = texts;
  if (codec !== 'null' && codec !== 'deflate')
    throw new ParquetryError(`it is packed with ${codec}. Set the table's write.avro.compression-codec to gzip`);
  const [type, records]: [avro.Type, Item[]] = [typeOf(schema), []];
  for (let next = start.offset; next < bytes.length; ) {
    const { value: block, offset } = decode<{ count: number; data: Buffer }>(BLOCK, bytes, next);
    const data = codec === 'null' ? block.data : inflateRawSync(block.data);
    for (let [left, position] = [block.count, 0]; left > 0; left--) {
      const record = decode<Item>(type, data, position);
      records.push(record.value);
      position = record.offset;
    }
    next = offset;
  }
  return { schema, header, records };
}

function decode<Value>(type: avro.Type, bytes: Buffer, position: number): { value: Value; offset: number } {
  const decoded = type.decode(bytes, position);
  if (decoded.offset < 0) throw new ParquetryError('it is cut off');
  return decoded;
}
