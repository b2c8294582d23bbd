// AssemblyScript, which the build compiles to WebAssembly. Every position is an address in the memory of ../memory.ts.
export { enqueue, findKnown, lengthOfKey, lookUp, preload, rehash } from './dictionary';
export { addEach } from './entries';
export { dealRows, numberPeriods, splitGroups } from './groups';
export { hashEntries, mixEntries, mixList, mixPresence, startHashes, sumHashes } from './hashes';
export { moveSlots, moveValues, orderMoves } from './moves';
export { packSlots, unpackSlots } from './packing';
export { addRepetitions, countSlots, findRows, gather } from './slots';
