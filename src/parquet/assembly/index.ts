// AssemblyScript, as in columns/assembly. These make the bodies of pages from a leaf's slots and entries.
export { listEntries, numberEntries } from './dictionary';
export { listDefinitions, listRepetitions, writeHybrid, writeRun } from './hybrid';
export { heapBytes, preloadHeap, writePlain } from './plain';
export { countNans, findBounds, greatestEntry, leastEntry, resetBounds } from './statistics';
