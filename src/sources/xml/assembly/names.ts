// Every name met so far, by its place. A value's path is then known with no text made for it.
import { Arena, allocate } from './buffers';
import * as host from './host';
import { areEqual, byteAt, isNameByte, skipName } from './scan';

/** As LIMITS.nameBytes in ../faults.ts. */
export const MAX_NAME_BYTES = 1024;

const BUCKET_BITS = 14;

/** What the spellings of one path share, whatever their prefixes. */
@unmanaged
export class Path {
  parent: Path;
  /** An attribute's starts with `@`. */
  name: i32;
  nameLength: i32;
  depth: i32;
  /** Whether the job lifts its value, or takes it for a record. */
  isMarked: bool;
  /** Its number among its same-named siblings, in the parent of that visit. */
  count: u64;
  visit: u64;
  /** For long.ts. */
  positionLength: i32;
  xpath: i32;
  xpathLength: i32;
  xpathRound: i32;
  /** The last batch that had it, and its number among that batch's paths. */
  batch: u64;
  pick: i32;
  /** For shred.ts. */
  node: i32;
}

/** A name as it is written at one place of the documents. The open elements are the innermost one's tag and its parents. */
@unmanaged
export class Tag {
  path: Path;
  parent: Tag;
  spelling: i32;
  length: i32;
  isAttribute: bool;
  isNamespace: bool;
  isNil: bool;
  /** The number of the element, among all that have been read, as which or in which it was last met. */
  visit: u64;
  lastChild: Tag | null;
  /** What came first inside this element, and next after it, last time. Documents of one kind repeat that. */
  firstChild: Tag | null;
  firstAttribute: Tag | null;
  next: Tag | null;
  nextInBucket: Tag | null;

  @inline
  isAt(start: i32): bool {
    return areEqual(start, this.spelling, this.length) && !isNameByte(byteAt(start + this.length));
  }
}

const names = Arena.create();
const buckets = allocate(4 << BUCKET_BITS);
let seed = 0;

/** Forgets all names, and gives the tag that stands above a root. With a new `salt`, no document can aim at one bucket. */
export function clearNames(salt: i32): Tag {
  seed = salt;
  names.clear();
  memory.fill(buckets, 0, 4 << BUCKET_BITS);
  const top = changetype<Tag>(names.zeros(offsetof<Tag>()));
  top.path = changetype<Path>(names.zeros(offsetof<Path>()));
  return top;
}

/** The tag whose name starts at `start`, or null if the text, which ends at `limit`, may end inside the name. */
export function findTag(parent: Tag, isAttribute: bool, start: i32, limit: i32): Tag | null {
  const end = skipName(start);
  if (end === limit && end - start <= MAX_NAME_BYTES) return null;
  let hash = u32(changetype<i32>(parent) ^ seed);
  for (let at = start; at < end; at++) hash = rotl<u32>((hash ^ byteAt(at)) * 0x9e3779b1, 15);
  const bucket = buckets + 4 * ((hash * 0x9e3779b1) >>> (32 - BUCKET_BITS));
  let known = load<Tag | null>(bucket);
  while (known) {
    if (known.parent === parent && known.isAttribute === isAttribute && known.isAt(start)) return known;
    known = known.nextInBucket;
  }
  const tag = changetype<Tag>(host.addTag(changetype<i32>(parent), start, end, isAttribute));
  tag.parent = parent;
  tag.spelling = names.keep(start, end - start);
  tag.length = end - start;
  tag.isAttribute = isAttribute;
  tag.nextInBucket = load<Tag | null>(bucket);
  store<Tag>(bucket, tag);
  return tag;
}

export function newTag(path: Path, isNamespace: bool, isNil: bool): Tag {
  const tag = changetype<Tag>(names.zeros(offsetof<Tag>()));
  tag.path = path;
  tag.isNamespace = isNamespace;
  tag.isNil = isNil;
  return tag;
}

/** The local name lies from `start` to `end`. */
export function newPath(parent: Tag, start: i32, end: i32, isAttribute: bool, isMarked: bool): Path {
  const path = changetype<Path>(names.zeros(offsetof<Path>()));
  const mark = i32(isAttribute);
  path.parent = parent.path;
  path.nameLength = end - start + mark;
  path.name = names.keep(start - mark, path.nameLength);
  if (isAttribute) store<u8>(path.name, 0x40);
  path.depth = parent.path.depth + 1;
  path.xpathLength = parent.path.xpathLength + 1 + path.nameLength;
  path.isMarked = isMarked;
  return path;
}
