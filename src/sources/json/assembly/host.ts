// What is too rare to be worth doing here. See shredder.ts.

/** The child of an object's node whose key is written there, or 0. */
export declare function findField(node: i32, start: i32, end: i32): i32;

/** Writes the value as it is stored, and gives the end; -1 if it does not fit the node. */
export declare function convert(node: i32, start: i32, end: i32, into: i32): i32;
