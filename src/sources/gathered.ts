import type { InputFile } from '../storage/inputs/input.js';
import type { List } from '../support/long-list.js';
import type { LoadedFile } from '../table/manifest.js';

/** A file that tasks can read. `stamp` is what its host said of it. */
export type Present = InputFile & { stamp: string | undefined };

/** A source's files, ready for tasks to read. */
export interface Gathered {
  /** The files to read in this run. */
  files: List<InputFile>;
  version: string;
  /** Whether earlier runs have loaded files. */
  hasLoaded: boolean;
  /** See `LoadedFiles.settle`. */
  loaded: ((refused: ReadonlySet<string>, unread?: ReadonlySet<string>) => LoadedFile[]) | undefined;
}

export interface WantedDownload {
  url: string;
  /** The stamp of a copy that is not needed again. */
  loaded: string | undefined;
}

export type Downloaded =
  'loaded' | 'missing' | (Required<Pick<InputFile, 'key' | 'version' | 'bytes'>> & { stamp: string | undefined });

/** Each gives its results in the order of what it is given. */
export interface Transfers {
  download(wanted: WantedDownload[]): Promise<Downloaded[]>;
  hash(files: InputFile[]): Promise<string[]>;
}
