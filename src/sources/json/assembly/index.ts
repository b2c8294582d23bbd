// AssemblyScript, as in spool/assembly. Every position is an address in the memory that shredder.ts shares.
export { measure, packBits, scatter } from './pages';
export { lastGroup, shred, tapeEnd } from './shred';
