// The command and the worker each run from one bundle, with the bytecode that the build has saved for it.
// Finding and compiling some 900 modules would take longer than a small job does.
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { packageFile } from './release.js';

/** A bundle is the text of one function. See scripts/bundle.js. */
type Bundle = (require: NodeJS.Require, url: string) => void;

export function runBundle(name: string): void {
  const url = bundleUrl(name);
  const saved = bytecodePath(name);
  // V8 refuses bytecode that was made under other flags, and then compiles the text.
  const bundle: Bundle = compile(name, existsSync(saved) ? readFileSync(saved) : undefined).runInThisContext();
  bundle(createRequire(url), url.href);
}

/** The process must have the V8 flags that the bundle will run under. */
export function saveBytecode(name: string): void {
  setFlagsFromString('--no-lazy');
  const script = compile(name);
  setFlagsFromString('--lazy');
  writeFileSync(bytecodePath(name), script.createCachedData());
}

function compile(name: string, cachedData?: Buffer): Script {
  const filename = fileURLToPath(bundleUrl(name));
  return new Script(readFileSync(filename, 'utf8'), { filename, cachedData });
}

function bundleUrl(name: string): URL {
  return packageFile(`dist/bundle/${name}.js`);
}

/** Bytecode is sound only in the build of Node that made it. The size tells two builds of one version apart. */
function bytecodePath(name: string): URL {
  const size = statSync(process.execPath, { throwIfNoEntry: false })?.size;
  return packageFile(`dist/bundle/${name}.${process.version}-${size}.bytecode`);
}
