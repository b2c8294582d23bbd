import { counted } from './format.js';
import { at, groupBy } from './lists.js';

/** A message about one file follows that file's name, and is shown once for all files that share it. */
export type Warning = string | { file: string; message: string };

export type Warn = (warning: Warning) => void;

export function mergeWarnings(warnings: readonly Warning[]): string[] {
  const alike = groupBy(warnings, (warning) => (typeof warning === 'string' ? warning : warning.message));
  return [...alike].map(([message, group]) => {
    const files = [...new Set(group.flatMap((warning) => (typeof warning === 'string' ? [] : warning.file)))];
    if (files.length === 0) return message;
    return `${at(files, 0)}${files.length > 1 ? ` (and ${counted(files.length - 1, 'more file')})` : ''}: ${message}`;
  });
}
