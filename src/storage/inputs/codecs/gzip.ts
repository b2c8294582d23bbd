import { pipeline } from 'node:stream';
import { constants, createGunzip, gunzipSync } from 'node:zlib';
import { MEGABYTE } from '../../../support/format.js';
import { damaged } from '../damage.js';
import type { Bytes } from '../streams.js';

/** Node takes a zero after a stream for padding, and stops in silence. So this checks that only zeros follow. */
export async function* gunzip(packed: Bytes): Bytes {
  const chunks = packed[Symbol.asyncIterator]();
  const zlib = createGunzip({ chunkSize: MEGABYTE / 4 });
  const seen = { bytes: 0, dataEnd: 0 };
  try {
    yield* pipeline(watched(chunks, seen), zlib, () => undefined);
    for await (const _ of watched(chunks, seen));
    if (seen.dataEnd > zlib.bytesWritten) throw damaged('a gzip stream is followed by zeros, and then by more data');
  } finally {
    await chunks.return?.();
  }
}

/** Notes where the last byte that is not zero lies. It leaves the stream open, so that another can go on with it. */
async function* watched(chunks: AsyncIterator<Buffer>, seen: { bytes: number; dataEnd: number }): Bytes {
  for (let next = await chunks.next(); !next.done; next = await chunks.next()) {
    const last = next.value.findLastIndex(Boolean);
    if (last >= 0) seen.dataEnd = seen.bytes + last + 1;
    seen.bytes += next.value.length;
    yield next.value;
  }
}

export function gunzipStart(start: Buffer): Buffer {
  return gunzipSync(start, { finishFlush: constants.Z_SYNC_FLUSH });
}
