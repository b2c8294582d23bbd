import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';

const SAMPLE_MS = 100;
const TICKS_PER_SECOND = 100;

/** Runs a command, and gives its wall time, and its process tree's CPU time and peak resident memory. Linux only. */
export async function measure([program, ...words], options = {}) {
  const started = performance.now();
  const child = spawn(program, words, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
  let output = '';
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (text) => (output = (output + text).slice(-4000)));
  let megabytes = 0;
  const ticks = new Map();
  const sampler = setInterval(() => {
    const processes = sampleTree(child.pid, ticks);
    // Processes share their libraries, which therefore count once.
    const shared = Math.max(0, ...processes.map(({ mapped }) => mapped));
    megabytes = Math.max(megabytes, processes.reduce((total, { own }) => total + own, shared) / 1024);
  }, SAMPLE_MS);
  const [code] = await once(child, 'exit').finally(() => clearInterval(sampler));
  const seconds = (performance.now() - started) / 1000;
  if (code !== 0) throw new Error(`${program} exited with ${code}:\n${output}`);
  return { seconds, megabytes, cpu: [...ticks.values()].reduce((total, own) => total + own, 0) / TICKS_PER_SECOND };
}

export function median(values) {
  return values.toSorted((one, other) => one - other)[Math.floor(values.length / 2)];
}

export function report(line, isMet) {
  console.log(isMet ? line : `${line}; MISSES ITS GOAL`);
  if (!isMet) process.exitCode = 1;
}

/** Notes each process's CPU time, and gives the kilobytes of each. */
function sampleTree(pid, ticks) {
  try {
    const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').replace(/.*\) /s, '').split(' ');
    ticks.set(pid, Number(fields[11]) + Number(fields[12]));
    const status = readFileSync(`/proc/${pid}/status`, 'utf8');
    const [all, mapped] = [/VmRSS:\s*(\d+)/, /RssFile:\s*(\d+)/].map((line) => Number(line.exec(status)?.[1] ?? 0));
    const children = readdirSync(`/proc/${pid}/task`).flatMap((thread) => childrenOf(pid, thread));
    return [{ own: all - mapped, mapped }, ...children.flatMap((child) => sampleTree(Number(child), ticks))];
  } catch {
    // It ended between two reads.
    return [];
  }
}

function childrenOf(pid, thread) {
  try {
    return readFileSync(`/proc/${pid}/task/${thread}/children`, 'utf8').match(/\d+/g) ?? [];
  } catch {
    return [];
  }
}
