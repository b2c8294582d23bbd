import { memory } from '../../columns/memory.js';
import { formatBytes, MEGABYTE } from '../../support/format.js';
import { at } from '../../support/lists.js';
import { textAt } from './kernel.js';

/** Why a document cannot be read. `at` is the address of the fault, in the text being parsed. */
export class Unreadable {
  line: number | undefined;

  constructor(
    readonly reason: string,
    readonly at?: number,
  ) {}
}

/** The kernel has its own copy of those that it enforces. */
export const LIMITS = {
  depth: 128,
  /** Each level may be a list of structs, and JSON's records have 64 at most. */
  recordDepth: 31,
  /** Different paths in one document. */
  paths: 200_000,
  nameBytes: 1024,
  /** Of one value, tag, comment or record. */
  tokenBytes: 64 * MEGABYTE,
  entityDepth: 16,
  /** What entities may expand to: this, and ten times the document's own size. */
  entityBytes: MEGABYTE,
};

/** What the kernel says of a fault. `first` and `second` are most often tags, which `spell` gives the names of. */
export interface FaultDetails {
  at: number;
  first: number;
  second: number;
  spell(tag: number): string;
}

/** In the order of Fault in assembly/host.ts. */
const REASONS: ((details: FaultDetails) => string)[] = [
  ({ first, spell }) => `the tag <${spell(first)}> has a stray /`,
  wrongEndTag,
  ({ first, spell }) => `it has a second root, <${spell(first)}>`,
  () => `it is nested more than ${LIMITS.depth} deep`,
  ({ first, spell }) => `an attribute of <${spell(first)}> is not like name="value"`,
  ({ first, second, spell }) => `<${spell(first)}> has "${spell(second)}" twice`,
  () => 'an entity ends in half a reference',
  () => 'an attribute holds a <. Write it as &lt;',
  ({ first }) => forbiddenCharacter(first),
  () => 'an & starts no entity. Write it as &amp;',
  () => 'it is not XML: it starts with text',
  () => 'text follows its root',
  () => 'a ]]> ends no CDATA section',
  () => 'an entity holds half an element',
  ({ at: start, first: end }) => `${textAt(start, end)} starts no comment or CDATA section`,
  ({ first, spell }) => `it is cut off, inside <${spell(first)}>`,
  () => 'it is cut off',
  () => 'it has no element',
  () => `a record is nested more than ${LIMITS.recordDepth} deep`,
  () => `a record is longer than ${formatBytes(LIMITS.tokenBytes)}. Set "record" to an element inside it`,
];

export function kernelFault(fault: number, details: FaultDetails): Unreadable {
  return new Unreadable(at(REASONS, fault)(details), details.at);
}

export function forbiddenCharacter(code: number): string {
  return `it holds the character U+${code.toString(16).toUpperCase().padStart(4, '0')}, which XML forbids`;
}

function wrongEndTag({ at: start, first: open, second: afterName, spell }: FaultDetails): string {
  const isClosed = /^[ \t\r\n]*>/.test(memory().bytes.toString('latin1', afterName, afterName + 64));
  const found = `</${textAt(start + 2, Math.min(afterName, start + 80))}${isClosed ? '>' : ''}`;
  return spell(open) ? `${found} comes where </${spell(open)}> should` : `${found} closes nothing`;
}
