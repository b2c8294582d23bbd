// AssemblyScript, as in columns/assembly.
export { countCells, scatter } from './cells';
export { hasOverflowed, rowCount, setRoom, shredLines, tapeEnd } from './shred';
