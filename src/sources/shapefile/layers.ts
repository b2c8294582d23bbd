import { readdir } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { type Input, inputLabel } from '../../storage/inputs/input.js';
import { findInputs } from '../../storage/inputs/local.js';
import { isUrl } from '../../storage/s3/location.js';
import type { Target } from '../../storage/target.js';
import { ParquetryError } from '../../support/errors.js';
import { at, groupBy } from '../../support/lists.js';

const PART = /\.(shp|dbf|cpg|prj)$/i;

/** The files of one shapefile. */
export interface LayerFiles {
  shp: Input;
  dbf: Input;
  cpg: Input | undefined;
  prj: Input | undefined;
}

/** A path that names .shp files stands for their companions too. */
export async function withCompanions(location: string, target: Target): Promise<string[]> {
  if (isUrl(location) || !/\.shp$/i.test(location)) return [location];
  const paths: string[] = [];
  for (const [folder, files] of groupBy(await findInputs(location, target), ({ path }) => dirname(path))) {
    const stems = new Set(files.map(({ path }) => stemOf(basename(path))));
    for (const name of (await readdir(folder)).sort())
      if (PART.test(name) && stems.has(stemOf(name))) paths.push(join(folder, name));
  }
  return paths;
}

export function findLayers(inputs: readonly Input[]): LayerFiles[] {
  const parts = inputs.filter((input) => PART.test(inputLabel(input)));
  const layers = [...groupBy(parts, (input) => stemOf(inputLabel(input))).values()].flatMap((files) => {
    const [shp, dbf, cpg, prj] = ['.shp', '.dbf', '.cpg', '.prj'].map((ending) =>
      files.find((file) => inputLabel(file).toLowerCase().endsWith(ending)),
    );
    if (shp && dbf) return { shp, dbf, cpg, prj };
    const lone = shp ?? dbf;
    if (!lone) return [];
    throw new ParquetryError(
      `${inputLabel(lone)} has no ${shp ? '.dbf' : '.shp'} beside it. Add that, or leave this out with "where".`,
    );
  });
  if (layers.length > 0 || inputs.length === 0) return layers;
  throw new ParquetryError(`there is no .shp file, only ones like ${inputLabel(at(inputs, 0))}. Check the path.`);
}

function stemOf(name: string): string {
  return name.slice(0, -4).toLowerCase();
}
