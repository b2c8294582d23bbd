// See interrupt.js.
const fs = require('node:fs');

const { text, signal } = JSON.parse(process.env.STOP_AFTER);
const { appendFileSync } = fs;

fs.appendFileSync = (path, line) => {
  appendFileSync(path, line);
  if (line.includes(text)) process.kill(process.pid, signal);
};
require('node:module').syncBuiltinESMExports();
