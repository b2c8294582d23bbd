import { at } from '../../support/lists.js';
import type { ByteReader } from './byte-reader.js';
import type { Geometry, Point } from './geometry.js';
import { polygonsOf } from './rings.js';

const FILE_CODE = 9994;
const HEADER_BYTES = 100;
const BOX_BYTES = 32;
const RANGE_BYTES = 16;

/** A shape type's last digit. The tens say whether it has Z and M, or only M. */
const KINDS = { point: 1, line: 3, polygon: 5, points: 8 };

/** A measure below this stands for none. */
const NO_MEASURE = -1e38;

export class BadShape {
  constructor(readonly reason: string) {}
}

/** The bytes of each record. */
export async function* shapeRecords(cursor: ByteReader): AsyncGenerator<Buffer> {
  const header = await cursor.take(HEADER_BYTES);
  if (header.readInt32BE(0) !== FILE_CODE) throw cursor.damaged('it does not start like a shapefile');
  for (let left = 2 * header.readUInt32BE(24) - HEADER_BYTES; left > 0; ) {
    const length = 2 * (await cursor.take(8)).readUInt32BE(4);
    left -= 8 + length;
    if (left < 0) throw cursor.damaged('a shape runs past its end');
    yield await cursor.take(length);
  }
  await cursor.drain();
}

/** Null for a record with no shape. Throws `BadShape`. */
export function readShape(bytes: Buffer): Geometry | null {
  try {
    return parseShape(bytes);
  } catch (error) {
    throw error instanceof RangeError ? new BadShape('its shape is damaged') : error;
  }
}

function parseShape(bytes: Buffer): Geometry | null {
  const type = bytes.readInt32LE(0);
  const kind = type % 10;
  if (type === 0) return null;
  if (type > 28 || !Object.values(KINDS).includes(kind))
    throw new BadShape(`its shape is of type ${type}, which cannot be read`);
  const isSingle = kind === KINDS.point;
  const partCount = isSingle || kind === KINDS.points ? 0 : bytes.readUInt32LE(4 + BOX_BYTES);
  const countAt = 4 + BOX_BYTES + (kind === KINDS.points ? 0 : 4);
  const count = isSingle ? 1 : bytes.readUInt32LE(countAt);
  let offset = isSingle ? 4 : countAt + 4 + 4 * partCount;
  if (offset + 16 * count > bytes.length) throw new RangeError();
  const points = Array.from(
    { length: count },
    (_, index): Point => [bytes.readDoubleLE(offset + 16 * index), bytes.readDoubleLE(offset + 16 * index + 8)],
  );
  offset += 16 * count;
  const readAxis = (): number[] => {
    const start = offset + (isSingle ? 0 : RANGE_BYTES);
    offset = start + 8 * count;
    return points.map((_, index) => bytes.readDoubleLE(start + 8 * index));
  };
  const heights = type > 10 && type < 20 ? readAxis() : undefined;
  const measures = type > 10 && offset < bytes.length ? readAxis().map((m) => (m < NO_MEASURE ? Number.NaN : m)) : [];
  const hasM = measures.some((measure) => !Number.isNaN(measure));
  for (const [index, point] of points.entries())
    point.push(...(heights ? [at(heights, index)] : []), ...(hasM ? [at(measures, index)] : []));

  const axes = { hasZ: Boolean(heights), hasM };
  if (isSingle) return { ...axes, type: 'POINT', parts: points };
  if (kind === KINDS.points) return { ...axes, type: 'MULTIPOINT', parts: points };
  const starts = [...Array.from({ length: partCount }, (_, part) => bytes.readUInt32LE(countAt + 4 + 4 * part)), count];
  if (starts.some((start, part) => (part === 0 ? start !== 0 : start < at(starts, part - 1)))) throw new RangeError();
  const lines = starts.slice(1).map((end, part) => points.slice(starts[part], end));
  const parts = kind === KINDS.line ? lines : polygonsOf(lines);
  return {
    ...axes,
    type: `${parts.length === 1 ? '' : 'MULTI'}${kind === KINDS.line ? 'LINESTRING' : 'POLYGON'}`,
    parts,
  };
}
