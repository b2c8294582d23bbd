import { type Call, memory } from '../columns/memory.js';
import { lazily } from '../support/once.js';

/** See assembly/. */
interface Exports {
  listEntries: Call<number>;
  numberEntries: Call<number>;
  listDefinitions: Call;
  listRepetitions: Call;
  writeHybrid: Call<number>;
  writeRun: Call<number>;
  heapBytes: Call<number>;
  preloadHeap: Call;
  writePlain: Call<number>;
  resetBounds: Call;
  findBounds: Call;
  leastEntry: Call<number>;
  greatestEntry: Call<number>;
  countNans: Call<number>;
}

export const kernel = lazily(() => memory().load<Exports>('parquet'));
