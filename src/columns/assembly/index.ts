// AssemblyScript, which the build compiles to WebAssembly. Every position is an address in the memory of ../memory.ts.
export { addRepetitions, addValues, listValues, rehash } from './dictionary';
export { hashEntries, mixEntries, mixList, mixPresence, startHashes, sumHashes } from './hashes';
export { countSlots, findRows, gather } from './slots';
