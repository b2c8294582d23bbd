// Compiles each `assembly` folder to dist/kernels/, under the name of the folder that it lies in.
import { readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import asc from 'assemblyscript/asc';

/** The kernels share one memory, so each gets its own stretch for its constants. See FIRST_FREE in columns/memory.ts. */
const CONSTANTS_BYTES = 8192;
const OPTIONS = '-O3 --runtime stub --importMemory --noExportMemory --noAssert --enable simd --debug'.split(' ');

const folders = readdirSync('src', { recursive: true }).filter((path) => basename(path) === 'assembly');
const wanted = process.argv.slice(2);
for (const [index, folder] of folders.sort().entries()) {
  const name = basename(dirname(folder));
  if (wanted.length > 0 && !wanted.includes(name)) continue;
  const place = ['--outFile', `dist/kernels/${name}.wasm`, '--memoryBase', String((index + 1) * CONSTANTS_BYTES)];
  const { error } = await asc.main([join('src', folder, 'index.ts'), ...OPTIONS, ...place], { stderr: process.stderr });
  if (error) process.exit(1);
}
