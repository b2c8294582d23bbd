import { join, relative, resolve } from 'node:path';
import { ParquetryError } from './errors.js';

/** A folder of the user's host, and where the containers see it. */
export interface Mount {
  host: string;
  container: string;
  isWritable: boolean;
}

let mounts: readonly Mount[] | undefined;

/** From here on, the paths that users give are their host's, and this process is in a container. */
export function seeHostThrough(given: readonly Mount[]): void {
  mounts = given;
}

/** The absolute path, in this process, for one that a user wrote relative to `from` or to the working directory. */
export function userPath(written: string, { from = '', writes = false } = {}): string {
  if (!mounts) return resolve(from, written);
  const onHost = resolve(across(resolve(from), 'container', 'host') ?? from, written);
  const path = across(onHost, 'host', 'container') ?? (written.startsWith('/') ? onHost : '');
  const mount = nearestMount(path, 'container');
  if (mount && (mount.isWritable || !writes)) return path;
  const [verb, remedy] = writes
    ? ['write to', 'Choose a folder in target/']
    : ['see', 'Move it into the project, or set DATA_DIR in .env and run "docker compose up -d" again'];
  throw new ParquetryError(
    `the containers cannot ${verb} ${onHost}. ${remedy}; or run it on this host, with ./parquetry.`,
    'usage',
  );
}

type Side = 'host' | 'container';

function across(path: string, from: Side, to: Side): string | undefined {
  const mount = nearestMount(path, from);
  return mount && join(mount[to], relative(mount[from], path));
}

function nearestMount(path: string, side: Side): Mount | undefined {
  return mounts
    ?.filter((mount) => path !== '' && `${path}/`.startsWith(join(mount[side], '/')))
    .sort((one, other) => other[side].length - one[side].length)[0];
}

/** Where native drivers that are not bundled are kept. */
export function driversFolder(): string {
  return resolve(process.env.PARQUETRY_DRIVERS ?? 'drivers');
}
