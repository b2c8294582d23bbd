// The XML parser, and both layouts. See Exports in ../kernel.ts.
import { values } from './output';

export { readEntityInAttribute } from './attributes';
export { endDocument, parse, readEntity, startDocument, waitingBytes } from './content';
export { innermostTag } from './elements';
export { recordItem } from './items';
export { startBatch, useRecords } from './layout';
export { countPaths, longCells, longPathCells, longPicks } from './long';
export { clearNames, newPath, newTag } from './names';
export { describeNode, leafCells, leafLength, leafRepetitions, newLeaf, newNode, placeNode } from './nodes';
export { keepOrigins, originRows, originTexts } from './origins';
export { countRows, isPaused, setMode } from './output';
export { lineAt, placeAt } from './place';
export { hasRecords, isInRecord } from './records';
export { countLines } from './scan';
export { setRoot } from './shred';

/** Room for a value that the host makes, until the next batch. */
export function takeValue(length: i32): i32 {
  return values.take(length);
}
