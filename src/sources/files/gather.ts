import { statSync } from 'node:fs';
import { blocking } from '../../storage/folders.js';
import type { Remote } from '../../storage/inputs/download.js';
import type { InputFile } from '../../storage/inputs/input.js';
import { versionedUrl } from '../../storage/s3/open.js';
import { ParquetryError } from '../../support/errors.js';
import { counted } from '../../support/format.js';
import { fingerprint, sha256Of } from '../../support/hash.js';
import { at, sum } from '../../support/lists.js';
import { type List, LongList, mapList, pagesOf } from '../../support/long-list.js';
import type { Warn } from '../../support/warnings.js';
import type { PlanContext } from '../context.js';
import type { Downloaded, Gathered, Present, Transfers, WantedDownload } from '../gathered.js';
import { taskCount } from '../sizing.js';
import { assertFewLoaded, LoadedFiles } from './loaded-files.js';
import { listWanted, type Wanted } from './locations.js';
import type { LocationSettings } from './settings.js';
import { downloadHere, remoteAt } from './transfers.js';

/** A sample downloads until it has this much for each record that it wants. */
const SAMPLE_RECORD_BYTES = 4096;

interface Gathering extends PlanContext {
  loadedFiles: LoadedFiles | undefined;
  warn: Warn;
}

/** Finds a source's files, downloads those on servers, and for an append leaves out the loaded ones. `vet` first sees all their paths. */
export async function gatherFiles(
  settings: LocationSettings,
  given: PlanContext,
  warn: Warn,
  vet?: (paths: string[]) => Promise<void>,
): Promise<Gathered> {
  const { sample, workers, files: options } = given;
  if (options.gathered) {
    await vet?.([...options.gathered.files].map(({ path }) => path));
    return options.gathered;
  }
  const loadedFiles = options.loaded && new LoadedFiles(options.loaded);
  const context = { ...given, loadedFiles, warn };
  const wanted = await listWanted(settings, context, warn);
  await vet?.(
    await Promise.all(
      [...wanted].map(async (one) => ('file' in one ? one.file.path : (await remoteAt(one.url)).label)),
    ),
  );
  if (loadedFiles) assertFewLoaded(wanted.length);
  const present = await (sample || options.isDryRun ? bringFirst : bringAll)(wanted, context);
  const fresh = loadedFiles ? await loadedFiles.admit([...present], warn) : present;
  const files = mapList(
    fresh,
    ({ path, name, bytes, modified, key, version }): InputFile => ({
      path,
      name,
      bytes,
      modified,
      ...(key && { key, version }),
    }),
  );
  if (files.length === 0 && !context.earlier) {
    throw new ParquetryError('source.urls gives no file that exists. Check its dates, or its table.');
  }
  let [version, bytes] = ['', 0];
  for (const page of pagesOf(files)) {
    // A copy can be given any time of modification, but not any time of change.
    const changes = options.seeksChanges && page.map(({ key, path }) => (key ? 0 : statSync(path).ctimeMs));
    [version, bytes] = [fingerprint([version, page, changes], 'key'), bytes + sum(page, (file) => file.bytes)];
  }
  if (!sample && taskCount(bytes, workers) >= workers) context.expectManyTasks?.();
  return {
    files,
    version: fingerprint(version),
    hasLoaded: Boolean(options.loaded?.files.length),
    loaded: loadedFiles && ((refused, unread = new Set()) => loadedFiles.settle(refused, unread)),
  };
}

async function bringAll(wanted: List<Wanted>, context: Gathering): Promise<List<Present>> {
  const present = new LongList<Present>();
  for (const page of pagesOf(wanted)) for (const file of await bring(page, context)) present.push(file);
  return present;
}

/** A sample or a dry run downloads only the first files. */
async function bringFirst(wanted: List<Wanted>, context: Gathering): Promise<List<Present>> {
  const { sample = 1, files, warn } = context;
  const present = new LongList<Present>();
  let [passed, bytes] = [0, 0];
  for (const one of wanted) {
    if ('url' in one && (present.length >= sample || bytes >= sample * SAMPLE_RECORD_BYTES)) {
      passed++;
      continue;
    }
    for (const file of await bring([one], context)) {
      present.push(file);
      bytes += file.bytes;
    }
  }
  if (files.isDryRun && passed > 0) warn(`this plan leaves out ${counted(passed, 'file')} that a run would download.`);
  return present;
}

/** It leaves out those that are known, by their stamps, to be loaded. */
async function bring(wanted: readonly Wanted[], context: Gathering): Promise<Present[]> {
  const { loadedFiles, signal, warn } = context;
  await blocking(() => signal.throwIfAborted());
  const downloads = await downloadAll(wanted, context);
  return wanted.flatMap((one): Present[] => {
    if ('file' in one) {
      const stamp = `${one.file.bytes} ${one.file.modified}`;
      return loadedFiles?.matchStamp(one.file.name, stamp) ? [] : [{ ...one.file, stamp }];
    }
    const { remote, loaded, result } = downloads.get(one) as Download;
    const { label: path, name } = remote;
    if (result === 'missing' && !one.isOptional) throw new ParquetryError(`${path} does not exist. Check the URL.`);
    if (result === 'missing') warn({ file: path, message: 'it does not exist, and is left out.' });
    if (result === 'loaded') loadedFiles?.matchStamp(name, markOf(remote) + loaded);
    if (typeof result === 'string') return [];
    // A copy's own time says nothing of its contents.
    return [{ ...result, path, name, modified: 0, stamp: result.stamp && markOf(remote) + result.stamp }];
  });
}

interface Download extends WantedDownload {
  remote: Remote;
  result: Downloaded;
}

/** Where executors do the transfers, an object on S3 is not copied, and tasks read it where it lies. */
async function downloadAll(wanted: readonly Wanted[], context: Gathering): Promise<Map<Wanted, Download>> {
  const { loadedFiles, staging, signal, files, warn } = context;
  const { downloadElsewhere: elsewhere } = files;
  const downloads = new Map<Wanted, Download>();
  const [here, there]: [Download[], Download[]] = [[], []];
  for (const one of wanted) {
    if ('file' in one) continue;
    const { url, object } = one;
    const remote = await remoteAt(url);
    const mark = markOf(remote);
    const loaded = loadedFiles
      ?.stampsOf(remote.name)
      .find((stamp) => stamp.startsWith(mark))
      ?.slice(mark.length);
    const download: Download = { url, remote, loaded, result: 'loaded' };
    downloads.set(one, download);
    if (!elsewhere || remote.hasSecret) here.push(download);
    else if (!object?.etag) there.push(download);
    else if (object.etag !== loaded)
      download.result = {
        key: versionedUrl(url, object.etag),
        version: fingerprint(object.etag),
        bytes: object.bytes,
        stamp: object.etag,
      };
    if (elsewhere && remote.hasSecret)
      warn({ file: remote.label, message: 'its URL may hold a secret, so the driver downloads it.' });
  }
  await fetchWith(here, (some) => downloadHere(some, staging, { cache: files.target.cache, owner: files.job, signal }));
  if (elsewhere) await fetchWith(there, elsewhere);
  return downloads;
}

async function fetchWith(downloads: readonly Download[], transfer: Transfers['download']): Promise<void> {
  if (downloads.length === 0) return;
  const results = await transfer(downloads.map(({ url, loaded }) => ({ url, loaded })));
  for (const [index, download] of downloads.entries()) download.result = at(results, index);
}

/** A stamp holds only for the address that gave it. */
function markOf({ identity }: Remote): string {
  return `${sha256Of(identity).slice(0, 12)} `;
}
