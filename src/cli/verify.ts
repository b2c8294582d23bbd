import type { CommandModule } from 'yargs';
import type { Verification } from '../analysis/verify.js';
import { counted } from '../support/format.js';
import { EXIT } from './exit-codes.js';
import { targetFlag, valueFlag } from './flags.js';
import { printable, printLines } from './output/text.js';

export const verifyCommand: CommandModule<
  object,
  { tables: string[] | undefined; target: string | undefined; upload: string | undefined }
> = {
  command: 'verify [tables..]',
  describe: 'Check local and S3 files against their manifests',
  builder: (parser) =>
    parser
      .positional('tables', { type: 'string', array: true, describe: 'All by default' })
      .options({
        ...targetFlag,
        upload: valueFlag('Their place on S3 [default: where they were last uploaded]', String),
      })
      .example('$0 verify pardat --upload s3://lake/iasworld', 'Read every byte of both copies'),
  async handler({ tables = [], target, upload }) {
    const verifications = await (await import('../analysis/verify.js')).verifyTables(tables, target, upload);
    printLines(verifications.flatMap(verdictLines));
    if (verifications.some(({ problems }) => problems.length > 0)) process.exitCode = EXIT.failed;
  },
};

function verdictLines(
  { table, location, files, unhashed, run, problems }: Verification,
  _: number,
  all: Verification[],
): string[] {
  if (problems.length > 0)
    return [`failed: ${location}/${table}`, ...problems.map((problem) => `  ${printable(problem)}`)];
  const adopted = unhashed > 0 ? ` (${unhashed} adopted, and checked by size only)` : '';
  const newer = all.find((other) => other.table === table && (other.run ?? '') > (run ?? ''));
  return [
    `ok: ${location}/${table}, ${counted(files, 'file')}${adopted}${newer ? `; older than the copy in ${newer.location}` : ''}`,
  ];
}
