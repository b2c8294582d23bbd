// AssemblyScript, as in columns/assembly. It takes regular records, and stops at any other for scanner.ts to explain.
export { cleanCells } from './clean';
export { lineCount, nextRow, setDialect, setHeader, split, textEnd, walk } from './split';
