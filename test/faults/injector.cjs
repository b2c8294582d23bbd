// Loaded into the driver and its executors. It counts their steps: each change to a file, request and message.
// At the step that FAULT_PLAN names, it stops the process and leaves a marker, so that the suite can strike there.
const fs = require('node:fs');
const http = require('node:http');
const net = require('node:net');

const { folder, role, phase: wantedPhase, step: wantedStep } = JSON.parse(process.env.FAULT_PLAN);
const { openSync, writeSync, closeSync, existsSync } = fs;
const ownRole = process.send ? 'executor' : 'driver';
const trace = role ? undefined : openSync(`${folder}/trace`, 'a');
const counts = {};
let phase = 'plan';

function step(what) {
  counts[phase] = (counts[phase] ?? 0) + 1;
  if (trace) writeSync(trace, `${ownRole} ${phase} ${counts[phase]}\n`);
  if (ownRole !== role || phase !== wantedPhase || counts[phase] !== wantedStep) return;
  try {
    // Only the first executor to get here is struck.
    const marker = openSync(`${folder}/marker`, 'wx');
    writeSync(marker, `${JSON.stringify({ pid: process.pid, what })}\n`);
    closeSync(marker);
  } catch {
    return;
  }
  process.kill(process.pid, 'SIGSTOP');
}

function noSpace(what) {
  return Object.assign(new Error(`ENOSPC: no space left on device, ${what}`), { code: 'ENOSPC' });
}

/** `fail` is how a call that takes space reports a full disk. */
function count(owner, names, fail) {
  for (const name of names) {
    const real = owner[name];
    owner[name] = function (...given) {
      if (name === 'appendFileSync') followJournal(String(given[1]));
      step(name);
      if (fail && existsSync(`${folder}/full`) && given[1] !== 'r') return fail(noSpace(name));
      return real.apply(this, given);
    };
  }
}

function followJournal(line) {
  if (line.includes('"job:plan"')) phase = 'extract';
  phase = /"stage":"(\w+)"/.exec(line)?.[1] ?? phase;
}

count(fs.promises, ['mkdir', 'link', 'copyFile', 'rename', 'writeFile', 'open'], (error) => Promise.reject(error));
count(fs.promises, ['rm', 'rmdir']);
count(fs, ['unlinkSync', 'fsync']);
count(fs, ['appendFileSync', 'writevSync', 'mkdirSync', 'linkSync', 'renameSync', 'writeFileSync'], (error) => {
  throw error;
});
count(http, ['request']);
count(net.Socket.prototype, ['connect']);
require('node:module').syncBuiltinESMExports();

if (process.send) {
  count(process, ['send']);
  const { emit } = process;
  process.emit = function (name, message, ...rest) {
    if (name === 'message') phase = message.task.kind;
    return emit.call(this, name, message, ...rest);
  };
}
