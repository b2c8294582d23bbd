/** Markers and checksums that other tools leave beside their output. Hive folders like `_id=1` are data. */
export const HIDDEN = /(^|\/)(\.[^/]*|_[^/=]*)(\/|$)/;

/** Whether Spark and Athena pass over a key: a marker such as `_SUCCESS`, or one that stands for a folder. */
export function isHiddenFromReaders(key: string): boolean {
  return HIDDEN.test(key) || /(\/|_\$folder\$)$/.test(key);
}
