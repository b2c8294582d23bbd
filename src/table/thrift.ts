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

/** It stops after `lastField`, if that is given. */
export function decodeStruct(bytes: Uint8Array, lastField?: number): Struct {
  let offset = 0;

  function take(length: number): Uint8Array {
    if (offset + length > bytes.length) throw new RangeError('the Thrift data ends too soon');
    offset += length;
    return bytes.subarray(offset - length, offset);
  }

  function takeByte(): number {
    if (offset >= bytes.length) throw new RangeError('the Thrift data ends too soon');
    return bytes[offset++] as number;
  }

  function takeVarint(): Uint8Array {
    let length = 1;
    while ((bytes[offset + length - 1] ?? 0) > 0x7f) length++;
    return take(length);
  }

  function value(type: number): Value {
    if (type === TRUE || type === FALSE || type === BYTE) return take(1);
    if (type === I16 || type === I32 || type === I64) return takeVarint();
    if (type === DOUBLE) return take(8);
    if (type === STRUCT) return struct();
    if (type === BINARY) {
      const start = offset;
      take(fromVarint(takeVarint()));
      return bytes.subarray(start, offset);
    }
    if (type !== LIST && type !== SET) throw new RangeError(`Parquet footers have no Thrift type ${type}`);
    const header = takeByte();
    const length = header >> 4 === LONG_LIST ? fromVarint(takeVarint()) : header >> 4;
    return { type: header & 0xf, items: Array.from({ length }, () => value(header & 0xf)) };
  }

  function struct(lastId?: number): Struct {
    const fields: Struct = new Map();
    for (let id = 0, header = takeByte(); header !== 0; header = takeByte()) {
      const type = header & 0xf;
      id = header >> 4 ? id + (header >> 4) : decodeInteger(takeVarint());
      // A boolean field's value is its type.
      fields.set(id, { type, value: type === TRUE || type === FALSE ? take(0) : value(type) });
      if (id === lastId) break;
    }
    return fields;
  }

  return struct(lastField);
}

export function encode(root: Value): Buffer {
  const bytes: number[] = [];

  function writeVarint(value: number): void {
    let rest = value;
    for (; rest > 0x7f; rest = Math.floor(rest / 128)) bytes.push((rest % 128) | 0x80);
    bytes.push(rest);
  }

  function write(value: Value): void {
    if (typeof value === 'number') {
      writeVarint(2 * value);
    } else if (value instanceof Uint8Array) {
      for (let at = 0; at < value.length; at++) bytes.push(value[at] as number);
    } else if (value instanceof Map) {
      let lastId = 0;
      for (const [id, field] of value) {
        const isNear = id > lastId && id - lastId <= MAX_ID_STEP;
        bytes.push(isNear ? ((id - lastId) << 4) | field.type : field.type);
        if (!isNear) write(id);
        write(field.value);
        lastId = id;
      }
      bytes.push(0);
    } else {
      const { length } = value.items;
      bytes.push((Math.min(length, LONG_LIST) << 4) | value.type);
      if (length >= LONG_LIST) writeVarint(length);
      for (const item of value.items) write(item);
    }
  }

  write(root);
  return Buffer.from(bytes);
}

/** For counts and offsets, which are never negative. */
export function decodeInteger(bytes: Uint8Array): number {
  return fromVarint(bytes) / 2;
}

/** Fields to write. */
export const field = {
  i32: (value: number): Field => ({ type: I32, value }),
  i64: (value: number): Field => ({ type: I64, value }),
  flag: (value: boolean): Field => ({ type: value ? TRUE : FALSE, value: new Uint8Array() }),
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

export function varint(number: number): number[] {
  return number < 0x80 ? [number] : [(number & 0x7f) | 0x80, ...varint(number >>> 7)];
}

function fromVarint(bytes: Uint8Array): number {
  return bytes.reduceRight((value, byte) => value * 128 + (byte & 0x7f), 0);
}
