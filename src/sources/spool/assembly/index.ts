// AssemblyScript, compiled to WebAssembly by the build. Every position is an address in the memory that kernel.ts shares.
export { encodeText, encodeValues } from './pages';
export { lastFields, lastInnerLines, split } from './split';
