import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';

const SAMPLE_MS = 50;

/** Runs a command, and gives its wall time and the peak of its process tree's resident memory. Linux only. */
export async function measure([program, ...words], options = {}) {
  const started = performance.now();
  const child = spawn(program, words, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  let megabytes = 0;
  const sampler = setInterval(() => (megabytes = Math.max(megabytes, treeKilobytes(child.pid) / 1024)), SAMPLE_MS);
  const [code] = await once(child, 'close').finally(() => clearInterval(sampler));
  if (code !== 0) throw new Error(`${program} exited with ${code}:\n${output.slice(-2000)}`);
  return { seconds: (performance.now() - started) / 1000, megabytes };
}

export function median(values) {
  return values.toSorted((one, other) => one - other)[Math.floor(values.length / 2)];
}

export function report(line, isMet) {
  console.log(isMet ? line : `${line}; MISSES ITS GOAL`);
  if (!isMet) process.exitCode = 1;
}

function treeKilobytes(pid) {
  try {
    const own = Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0);
    const children = readdirSync(`/proc/${pid}/task`).flatMap(
      (thread) => readFileSync(`/proc/${pid}/task/${thread}/children`, 'utf8').match(/\d+/g) ?? [],
    );
    return children.reduce((total, child) => total + treeKilobytes(child), own);
  } catch {
    // It ended between two reads.
    return 0;
  }
}
