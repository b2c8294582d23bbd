/** Markers and checksums that other tools leave beside their output. Hive folders like `_id=1` are data. */
export const HIDDEN = /(^|\/)(\.[^/]*|_[^/=]*)(\/|$)/;

/** Whether Spark and Athena pass over a key: a marker such as `_SUCCESS`, or one that stands for a folder. */
export function isHiddenFromReaders(key: string): boolean {
  return HIDDEN.test(key) || /(\/|_\$folder\$)$/.test(key);
}

/** What tools are known to leave, and anything with no ending, such as `_SUCCESS`. */
const MARKER =
  /(^|\/)(\.|(_temporary|_delta_log|_change_data|_spark_metadata|_symlink_format_manifest|_parquetry|__MACOSX|__pycache__)\/|_staging-\w{12}\/|_(SUCCESS|committed|started|(common_)?metadata|manifest)(?![a-z])[^/]*$|[^/.]*$)/;

/** Whether a hidden name may well be data, as `_2023.csv` is, so that leaving it out deserves a warning. */
export function mayBeHiddenData(name: string): boolean {
  return HIDDEN.test(name) && !MARKER.test(name);
}
