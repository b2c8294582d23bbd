// Numbers that TypeScript and the kernels must agree on. Both compile this file.

/** How a leaf holds a value: in 64 bits, or as the offset and length of bytes in its heap. */
export enum Physical {
  Boolean,
  Int32,
  Int64,
  Float,
  Double,
  Bytes,
  /** A decimal of 16 bytes in the heap, the lowest first. */
  Wide,
}

/** How a cell's bytes become a value. */
export enum Parser {
  Copy,
  LittleEndian,
  BigEndian,
  PostgresBoolean,
  PostgresDate,
  PostgresTimestamp,
  Boolean,
  Exact,
  Wide,
  Double,
  Date,
  Timestamp,
  Instant,
  PrintedTime,
}

/**
 * A slot is 32 bits that say what a leaf has at one place. The low ones are the number of an entry of its dictionary.
 * The numbers below the leaf's definition level have no entry, and stand for a NULL at that level.
 */
export enum Slot {
  EntryMask = 0x1ffffff,
  /** Above the entry lies the repetition level, for a leaf in a list. */
  RepetitionShift = 25,
  /** In a scalar column, this bit marks an entry that the kernel could not parse, and keeps as text. */
  Unparsed = 0x40000000,
}

/** The 32-bit fields of a builder's state, by their positions. */
export enum State {
  Parser,
  Precision,
  Scale,
  /** The greatest integer that the type holds, in two fields. */
  Most = 4,
  Values = 6,
  Entries,
  EntryRoom,
  Heap,
  HeapUsed,
  HeapRoom,
  Keys,
  /** 0 once the leaf has proved too varied to look for repeats. */
  Table,
  TableShift,
  Unparsed,
  /** Where the next queued value goes, and where the bytes of a long one do. */
  QueueEnd,
  TextEnd,
  TextLimit,
  Fields,
}

export enum Queue {
  /** A key, and the number of its slot. */
  ItemBytes = 20,
}
