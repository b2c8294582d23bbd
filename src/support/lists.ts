export function sum<T>(items: readonly T[], amount: (item: T) => number): number {
  return items.reduce((total, item) => total + amount(item), 0);
}

export function groupBy<T, K>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/** Cuts a list into runs that weigh at most `limit`, keeping its order. A heavier item stands alone. */
export function pack<T>(items: readonly T[], limit: number, weigh: (item: T) => number): T[][] {
  const packs: T[][] = [];
  let weight = 0;
  for (const item of items) {
    const last = packs.at(-1);
    weight += weigh(item);
    if (last && weight <= limit) {
      last.push(item);
    } else {
      packs.push([item]);
      weight = weigh(item);
    }
  }
  return packs;
}

/** An item that must be there; its absence is a bug of ours. */
export function at<T>(items: ArrayLike<T>, index: number): T {
  const item = items[index];
  if (item === undefined) throw new RangeError(`no item ${index} in a list of ${items.length}`);
  return item;
}

/** Like `Promise.all`, but waits for every promise, so that nothing still runs after a failure. */
export async function allFinished<T>(promises: Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(promises);
  return Promise.all(promises);
}
