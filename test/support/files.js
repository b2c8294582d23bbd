import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { PYTHON, project, ROOT } from './project.js';

/** Has Python's zipfile make an archive, so that reader and writer share nothing. */
export function makeZip(path, members, method = 'deflate') {
  const input = JSON.stringify(Object.entries(members));
  execFileSync(PYTHON, [join(ROOT, 'test/support/make_zip.py'), path, method], { input });
}

/**
 * Reads many small files in one run, a job for each. A case is `[content, source keys, job keys]`, where content may
 * also be a map of a folder's files. Gives, by name, each job's `rows` and `types`, or its `error`, and its `warnings`.
 */
export async function readEach(type, cases) {
  const user = project();
  const jobs = Object.values(cases).map(([content, source, job], index) => {
    const isOne = typeof content === 'string' || Buffer.isBuffer(content);
    const files = Object.entries(isOne ? { in: content } : content);
    user.write(Object.fromEntries(files.map(([name, text]) => [`t${index}/${name}`, text])));
    return [`t${index}`, { source: { type, path: `t${index}`, ...source }, ...job }];
  });
  const { summary, stderr } = await user.run({ jobs: Object.fromEntries(jobs) });
  if (!summary) throw new Error(stderr);
  const results = {};
  for (const [index, name] of Object.keys(cases).entries()) {
    const { error, warnings, rejected } = summary.jobs[index];
    const short = (text) => text.replaceAll(`${user.path(`t${index}`)}/`, '');
    results[name] = error
      ? { error: short(error) }
      : {
          rows: await user.query(`FROM t${index}`),
          types: user.types(`t${index}`),
          rejected,
          warnings: warnings.map(short),
        };
  }
  return results;
}
