// Thrift's compact protocol, with no schema: every field is kept, known or not. Generated readers,
// such as parquetjs-lite's, drop the fields that are newer than they are.

export type Struct = Map<number, Field>;

export interface Field {
  type: number;
  value: Value;
}

export interface List {
  type: number;
  items: Value[];
}

/** A scalar that was read is kept as its encoded bytes. A number is an integer that is not negative. */
export type Value = Uint8Array | number | List | Struct;

const [TRUE, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST, SET, STRUCT] = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12];
const LONG_LIST = 15;
const MAX_ID_STEP = 15;
const NOTHING = new Uint8Array();

/** It stops after `lastField`, if that is given. */
export function decodeStruct(bytes: Uint8Array, lastField?: number): Struct {
  return readStruct({ bytes, offset: 0 }, lastField);
}

interface Input {
  bytes: Uint8Array;
  offset: number;
}

function take(input: Input, length: number): Uint8Array {
  if (input.offset + length > input.bytes.length) throw new RangeError('the Thrift data ends too soon');
  input.offset += length;
  return input.bytes.subarray(input.offset - length, input.offset);
}

function takeByte(input: Input): number {
  if (input.offset >= input.bytes.length) throw new RangeError('the Thrift data ends too soon');
  return input.bytes[input.offset++] as number;
}

function takeVarint(input: Input): Uint8Array {
  let length = 1;
  while ((input.bytes[input.offset + length - 1] ?? 0) > 0x7f) length++;
  return take(input, length);
}

function readValue(input: Input, type: number): Value {
  if (type === TRUE || type === FALSE || type === BYTE) return take(input, 1);
  if (type === I16 || type === I32 || type === I64) return takeVarint(input);
  if (type === DOUBLE) return take(input, 8);
  if (type === STRUCT) return readStruct(input);
  if (type === BINARY) {
    const start = input.offset;
    take(input, fromVarint(takeVarint(input)));
    return input.bytes.subarray(start, input.offset);
  }
  if (type !== LIST && type !== SET) throw new RangeError(`Parquet footers have no Thrift type ${type}`);
  const header = takeByte(input);
  const length = header >> 4 === LONG_LIST ? fromVarint(takeVarint(input)) : header >> 4;
  const items: Value[] = [];
  while (items.length < length) items.push(readValue(input, header & 0xf));
  return { type: header & 0xf, items };
}

function readStruct(input: Input, lastId?: number): Struct {
  const fields: Struct = new Map();
  for (let id = 0, header = takeByte(input); header !== 0; header = takeByte(input)) {
    const type = header & 0xf;
    id = header >> 4 ? id + (header >> 4) : decodeInteger(takeVarint(input));
    // A boolean field's value is its type.
    fields.set(id, { type, value: type === TRUE || type === FALSE ? NOTHING : readValue(input, type) });
    if (id === lastId) break;
  }
  return fields;
}

export function encode(root: Value): Buffer {
  const bytes: number[] = [];
  write(bytes, root);
  return Buffer.from(bytes);
}

function write(bytes: number[], value: Value): void {
  if (typeof value === 'number') {
    varint(2 * value, bytes);
  } else if (value instanceof Uint8Array) {
    for (let at = 0; at < value.length; at++) bytes.push(value[at] as number);
  } else if (value instanceof Map) {
    let lastId = 0;
    for (const [id, field] of value) {
      const isNear = id > lastId && id - lastId <= MAX_ID_STEP;
      bytes.push(isNear ? ((id - lastId) << 4) | field.type : field.type);
      if (!isNear) write(bytes, id);
      write(bytes, field.value);
      lastId = id;
    }
    bytes.push(0);
  } else {
    const { length } = value.items;
    bytes.push((Math.min(length, LONG_LIST) << 4) | value.type);
    if (length >= LONG_LIST) varint(length, bytes);
    for (const item of value.items) write(bytes, item);
  }
}

/** For counts and offsets, which are never negative. */
export function decodeInteger(bytes: Uint8Array): number {
  return fromVarint(bytes) / 2;
}

/** Fields to write. */
export const field = {
  i32: (value: number): Field => ({ type: I32, value }),
  i64: (value: number): Field => ({ type: I64, value }),
  flag: (value: boolean): Field => ({ type: value ? TRUE : FALSE, value: NOTHING }),
  text: (value: string): Field => ({
    type: BINARY,
    value: Buffer.concat([Buffer.from(varint(Buffer.byteLength(value))), Buffer.from(value)]),
  }),
  struct: (fields: Record<number, Field | undefined>): Field => {
    const value: Struct = new Map();
    for (const id in fields) if (fields[id]) value.set(Number(id), fields[id]);
    return { type: STRUCT, value };
  },
  list: (items: readonly Field[]): Field => ({
    type: LIST,
    value: { type: items[0]?.type ?? STRUCT, items: items.map(({ value }) => value) },
  }),
};

/** Adds the number's bytes to `bytes`. */
export function varint(number: number, bytes: number[] = []): number[] {
  let rest = number;
  for (; rest > 0x7f; rest = Math.floor(rest / 128)) bytes.push((rest % 128) | 0x80);
  bytes.push(rest);
  return bytes;
}

function fromVarint(bytes: Uint8Array): number {
  return bytes.reduceRight((value, byte) => value * 128 + (byte & 0x7f), 0);
}
