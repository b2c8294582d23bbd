import { type Call, memory } from './memory.js';

/** See assembly/. */
interface Exports {
  findKnown: Call<number>;
  enqueue: Call<number>;
  lookUp: Call<number>;
  lengthOfKey: Call<number>;
  preload: Call;
  addEach: Call<number>;
  addRepetitions: Call;
  rehash: Call;
  packSlots: Call<number>;
  unpackSlots: Call;
  dealRows: Call;
  splitGroups: Call<number>;
  numberPeriods: Call<number>;
  orderMoves: Call;
  moveSlots: Call;
  moveValues: Call;
  findRows: Call;
  countSlots: Call<number>;
  gather: Call;
  hashEntries: Call;
  startHashes: Call;
  mixEntries: Call;
  mixPresence: Call;
  mixList: Call;
  sumHashes: Call<bigint>;
}

let loaded: Exports | undefined;

export function kernel(): Exports {
  loaded ??= memory().load<Exports>('columns');
  return loaded;
}
