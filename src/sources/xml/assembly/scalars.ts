import {
  NOT_PLAIN,
  parseBoolean,
  parseDate,
  parseDouble,
  parseExact,
  parseInstant,
  parseTimestamp,
} from '../../../columns/assembly/values';
import { Node, Role } from './nodes';
import { findByte } from './scan';

/** As KIND in columns/types/shape.ts. */
const SHORT = 2;
const LONG = 4;
const SHORT_DIGITS = 15;

const POINT = 0x2e;

/** Stores the value and gives its length, if it is written plainly and is of a kind that the node has seen. Otherwise gives 0. */
export function convertPlain(node: Node, start: i32, end: i32, into: i32): i32 {
  const role = node.role;
  const bits = parse(role, start, end);
  if (bits === NOT_PLAIN) return 0;
  store<i64>(into, bits);
  if (role === Role.Integer) return node.kinds & (end - start - i32(bits < 0) <= SHORT_DIGITS ? SHORT : LONG) ? 8 : 0;
  if (role === Role.Double) return node.kinds & SHORT || findByte(POINT, start, end) < end ? 8 : 0;
  return role === Role.Boolean ? 1 : role === Role.Date ? 4 : 8;
}

function parse(role: Role, start: i32, end: i32): i64 {
  if (role === Role.Integer) return parseExact(start, end, i64.MAX_VALUE, 0);
  if (role === Role.Double) return parseDouble(start, end);
  if (role === Role.Boolean) return parseBoolean(start, end);
  if (role === Role.Date) return parseDate(start, end);
  if (role === Role.Timestamp) return parseTimestamp(start, end);
  return role === Role.Instant ? parseInstant(start, end) : NOT_PLAIN;
}
