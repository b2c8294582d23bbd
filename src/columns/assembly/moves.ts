// A move is two 32-bit numbers: a row, and the place that it goes to. See ../dealer.ts.

/** Lists a move for each of `rows`, to its position among them, in the order of their tiles. `next` has `tiles` + 1 zeros. */
export function orderMoves(rows: i32, count: i32, tileBits: i32, tiles: i32, next: i32, moves: i32): void {
  for (let place = 0; place < count; place++) {
    const tile = next + 4 * (load<i32>(rows + 4 * place) >> tileBits);
    store<i32>(tile, load<i32>(tile, 4) + 1, 4);
  }
  for (let tile = next; tile < next + 4 * tiles; tile += 4) store<i32>(tile, load<i32>(tile, 4) + load<i32>(tile), 4);
  for (let place = 0; place < count; place++) {
    const row = load<i32>(rows + 4 * place);
    const tile = next + 4 * (row >> tileBits);
    const index = load<i32>(tile);
    store<i32>(tile, index + 1);
    store<i32>(moves + 8 * index, row);
    store<i32>(moves + 8 * index, place, 4);
  }
}

export function moveSlots(moves: i32, count: i32, slots: i32, into: i32): void {
  for (let move = moves, end = moves + 8 * count; move < end; move += 8)
    store<i32>(into + 4 * load<i32>(move, 4), load<i32>(slots + 4 * load<i32>(move)));
}

/** Gives each place an entry of its own, after those that stand for NULL. */
// biome-ignore format: one line
export function moveValues(moves: i32, count: i32, slots: i32, into: i32, firstEntry: i32, values: i32, intoValues: i32): void {
  for (let move = moves, end = moves + 8 * count; move < end; move += 8) {
    const slot = load<i32>(slots + 4 * load<i32>(move));
    const place = load<i32>(move, 4);
    store<i32>(into + 4 * place, select(slot, firstEntry + place, slot < firstEntry));
    store<i64>(intoValues + 8 * (firstEntry + place), load<i64>(values + 8 * slot));
  }
}
