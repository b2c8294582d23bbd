import type { TableFolder } from '../folder.js';
import { parseMetadata, printLossless, withChange } from '../metadata.js';
import type { Catalog } from './catalog.js';

export function hintKey({ name }: TableFolder): string {
  return `${name}/metadata/version-hint.text`;
}

/** No catalog: whoever creates the next `vN.metadata.json` has committed, and a hint tells readers the number. */
export function hintCatalog(folder: TableFolder): Catalog {
  const { store, name } = folder;
  const keyOf = (version: number): string => `${name}/metadata/v${version}.metadata.json`;
  let latest = 0;

  async function highestListed(): Promise<number> {
    const versions = (await store.names(`${name}/metadata`)).map((file) => /^v(\d+)\.metadata\.json$/.exec(file)?.[1]);
    return versions.reduce((highest, digits) => Math.max(highest, Number(digits ?? 0)), 0);
  }

  return {
    async load() {
      const hinted = Number((await store.read(hintKey(folder)))?.toString());
      latest = hinted || (await highestListed());
      // The hint is written last, so it may be behind.
      while (await store.read(keyOf(latest + 1))) latest++;
      if (latest === 0) return undefined;
      const file = folder.uriOf(keyOf(latest));
      return { file, metadata: parseMetadata(await folder.read(file), file), isHintStale: hinted !== latest };
    },

    async commit(base, change) {
      const earlier = base.snapshots.length > 0 ? folder.uriOf(keyOf(latest)) : undefined;
      await store.create(keyOf(latest + 1), printLossless(withChange(base, earlier, change)));
    },

    finish: () => store.write(hintKey(folder), String(latest)),
  };
}
