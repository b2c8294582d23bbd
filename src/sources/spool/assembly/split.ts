const LF: u8 = 0x0a;
const CR: u8 = 0x0d;
const IRREGULAR = -1;

/** Of the record that was split last. */
let fields = 0;
let innerLines = 0;

export function lastFields(): i32 {
  return fields;
}

export function lastInnerLines(): i32 {
  return innerLines;
}

function equal(block: v128, byte: u8): v128 {
  return i8x16.eq(block, i8x16.splat(byte));
}

function lineEnds(block: v128): v128 {
  return v128.or(equal(block, LF), equal(block, CR));
}

/**
 * Stores where each field of a record starts, and then one past its end, and gives the end. It gives -1 for a record
 * with more than `most` fields or with any quoting but the standard's. It may store 17 offsets too many, and read
 * 16 bytes past `limit`. For no quote, `quote` is LF; for no escape, `mark` is the quote.
 */
export function split(start: i32, limit: i32, offsets: i32, most: i32, delimiter: u8, quote: u8, mark: u8): i32 {
  let slot = offsets;
  let at = start;
  store<i32>(slot, start);
  innerLines = 0;
  while (true) {
    const block = v128.load(at);
    let delimiters = i8x16.bitmask(equal(block, delimiter));
    let stops = i8x16.bitmask(v128.or(lineEnds(block), equal(block, quote)));
    if (limit - at < 16) stops |= 1 << (limit - at);
    delimiters &= (stops & -stops) - 1;
    // Storing too many costs less than a loop whose length cannot be predicted.
    for (let more = slot, left = delimiters; left; more += 16) left = storeFour(more, at, left);
    slot += 4 * popcnt(delimiters);
    if (slot >= offsets + 4 * most) return IRREGULAR;
    if (!stops) {
      at += 16;
      continue;
    }
    at += ctz(stops);
    if (endsRecord(at, limit)) break;
    if (at !== load<i32>(slot)) return IRREGULAR;
    at = pastQuotes(at, limit, quote, mark);
    if (at === IRREGULAR || !(endsRecord(at, limit) || load<u8>(at) === delimiter)) return IRREGULAR;
  }
  store<i32>(slot + 4, at + 1);
  fields = (slot - offsets) / 4 + 1;
  return at;
}

/** Stores the starts of the fields after the first four `delimiters`, and gives the others. */
function storeFour(slot: i32, at: i32, delimiters: i32): i32 {
  const second = delimiters & (delimiters - 1);
  const third = second & (second - 1);
  const fourth = third & (third - 1);
  store<i32>(slot, at + ctz(delimiters) + 1, 4);
  store<i32>(slot, at + ctz(second) + 1, 8);
  store<i32>(slot, at + ctz(third) + 1, 12);
  store<i32>(slot, at + ctz(fourth) + 1, 16);
  return fourth & (fourth - 1);
}

function endsRecord(at: i32, limit: i32): bool {
  return at >= limit || load<u8>(at) === LF || load<u8>(at) === CR;
}

function pastQuotes(opening: i32, limit: i32, quote: u8, mark: u8): i32 {
  let at = opening + 1;
  while (at < limit) {
    const block = v128.load(at);
    const stops = i8x16.bitmask(v128.or(lineEnds(block), v128.or(equal(block, quote), equal(block, mark))));
    at += stops ? ctz(stops) : 16;
    if (!stops || at >= limit) continue;
    const byte = load<u8>(at++);
    if (byte === quote) {
      if (at >= limit || load<u8>(at) !== quote) return at;
      at++;
    } else if (byte === mark) {
      break;
    } else if (byte === LF || load<u8>(at) !== LF) {
      innerLines++;
    }
  }
  return IRREGULAR;
}
