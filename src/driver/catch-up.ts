import { counted } from '../support/format.js';
import { at } from '../support/lists.js';
import { fileKeys, keyedFiles, type Manifest, readManifest } from '../table/manifest.js';
import { publish } from '../table/publish.js';
import type { JobContext } from './context.js';
import { splitByScope } from './destination.js';
import { type Remote, stageRemoteFiles } from './remote.js';

/** An append goes on from the local table. So unless that has all that S3 has, it is first made equal to S3. */
export async function catchUp(context: JobContext, { store, manifest: remote }: Remote): Promise<void> {
  const { target, job, staging, emit } = context;
  if (!remote?.append) return;
  const local = await readManifest(target.final, job.name);
  const signatures = (manifest: Manifest, partitions = manifest.partitions): string[] =>
    keyedFiles(manifest, partitions).map(({ key, sha256 }) => `${key} ${sha256}`);
  const here = new Set(local ? signatures(local) : []);
  const since = local?.append?.since ?? '';
  // A later full load whose upload failed is ahead too.
  if (since > remote.append.since) return;
  const { inside } = await splitByScope(context, remote);
  if (since === remote.append.since && signatures(remote, inside).every((file) => here.has(file))) return;

  const files = keyedFiles(remote, remote.partitions);
  const paths = await Promise.all((await stageRemoteFiles(context, store, files)).map((key) => staging.fetch(key)));
  const keys = new Set(files.map(({ key }) => key));
  await publish(target.final, {
    manifest: { ...remote, uploadedTo: store.location },
    added: files.map(({ key }, index) => ({ key, path: at(paths, index) })),
    stale: (local ? fileKeys(local) : []).filter((key) => !keys.has(key)),
  });
  const there = new Set(signatures(remote));
  const dropped = [...here].filter((file) => !there.has(file)).length;
  if (dropped === 0) return;
  emit({
    event: 'job:warning',
    message: `S3 was ahead, so its files replaced ${counted(dropped, 'local file')}; rows past its cursor are read again.`,
  });
}
