// What the kernel asks of JavaScript: memory, and all that is rare. See Host in ../kernel.ts.

/** The address of `size` bytes, which stay until their owner is released. */
export declare function take(owner: i32, size: i32): i32;
export declare function release(owner: i32): void;
/** The new address of the owner's one stretch of bytes, with the first `kept` of them moved there. */
export declare function resize(owner: i32, size: i32, kept: i32): i32;

/** Throws. What `first` and `second` mean depends on the fault. */
export declare function fail(fault: i32, at: i32, first: i32, second: i32): void;
/** Checks a name that is new at its place, and makes a tag for it. */
export declare function addTag(parent: i32, start: i32, end: i32, isAttribute: bool): i32;
/** Throws unless the job allows this root. */
export declare function checkRoot(tag: i32, at: i32): void;
/** Gives the place after it, or INCOMPLETE. */
export declare function readDoctype(start: i32, end: i32): i32;
/** Has the kernel read the text of the entity that the reference names, or throws. */
export declare function expand(start: i32, end: i32, isInAttribute: bool): void;

/** A value at a path that the job lifts. */
export declare function lift(path: i32, start: i32, length: i32): void;

/** The node of a struct's field, which may be a new one. Path 0 stands for the struct's own text. */
export declare function findField(node: i32, path: i32): i32;
export declare function makeList(node: i32): void;
/** Widens the node to hold the text. Gives the length of its stored form, which is written at `into`. */
export declare function convert(node: i32, start: i32, length: i32, into: i32): i32;
/** Says that an element has text and elements side by side, whose order a struct does not keep. */
export declare function noteMixed(node: i32): void;
/** Fills the cell with JSON of the record's items that belong to a declared column. */
export declare function writeJson(node: i32, cell: i32): void;

/** In the order of REASONS in ../faults.ts. */
export enum Fault {
  StraySlash,
  WrongEndTag,
  SecondRoot,
  TooDeep,
  BadAttribute,
  RepeatedAttribute,
  HalfReference,
  LessInAttribute,
  ControlCharacter,
  BareAmpersand,
  TextBeforeRoot,
  TextAfterRoot,
  StrayCdataEnd,
  HalfElement,
  BadMarkup,
  CutOffInside,
  CutOff,
  NoElement,
  RecordTooDeep,
  RecordTooLong,
}
