import type { CommandModule, InferredOptionTypes } from 'yargs';
import type { JobPlan } from '../driver/planning/dry-run.js';
import { counted, listed } from '../support/format.js';
import { EXIT } from './exit-codes.js';
import { planFlags } from './flags.js';
import { alignColumns, printable, printLines } from './output/text.js';

export const planCommand: CommandModule<object, InferredOptionTypes<typeof planFlags> & { jobs: string }> = {
  command: 'plan <jobs>',
  describe: "Connect, and show each job's schema, tasks and SQL; write nothing",
  builder: (parser) =>
    parser
      .positional('jobs', { type: 'string', demandOption: true, describe: 'The job file' })
      .options(planFlags)
      .example('$0 plan jobs.yaml --only pardat', "Check one job's types and predicates"),
  async handler({ jobs, target, only, workers, batch, config }) {
    const [{ batchesIn, loadAnyJobFile }, { planJobs }] = await Promise.all([
      import('../jobs/load.js'),
      import('../driver/planning/dry-run.js'),
    ]);
    const batches = batch ? [batch] : await batchesIn(jobs);
    for (const name of batches.length > 0 ? batches : [undefined]) {
      const { plans, warnings } = await planJobs(await loadAnyJobFile(jobs, { batch: name, config }), {
        target,
        only,
        workers,
      });
      if (name) printLines([`Batch ${name}`, '']);
      plans.forEach(printPlan);
      if (warnings.length > 0) printLines(warnings.map((warning) => `warning: ${printable(warning)}`));
    }
  },
};

function printPlan(plan: JobPlan): void {
  if ('error' in plan) {
    process.stderr.write(`failed: ${plan.name}: ${plan.error}\n`);
    process.exitCode = EXIT.failed;
  } else {
    printLines(planLines(plan));
  }
}

function planLines({ name, mirror, spec, source, warnings }: Exclude<JobPlan, { error: string }>): string[] {
  const { columns, partitionBy } = spec.layout;
  const rows = source.total
    ? `, ${source.total.trust === 'exact' ? '' : 'about '}${counted(source.total.rows, 'row')}`
    : '';
  const subject = mirror ? printable(`${mirror.schema}.${mirror.name} of ${mirror.connection}`) : spec.source.type;
  const merged = source.merging ? `, merged by ${listed(source.merging.key)}` : '';
  const schema = columns.map((column) => {
    const origin = spec.columns.find((candidate) => candidate.name.toLowerCase() === column.name.toLowerCase());
    const notes = [
      partitionBy.includes(column.name) && `partition ${partitionBy.indexOf(column.name) + 1}`,
      origin &&
        (origin.declared ? 'declared' : origin.guess || origin.field ? 'guessed from a sample' : `from ${origin.from}`),
    ];
    return [column.name, column.type, notes.filter(Boolean).join(', ')];
  });
  return [
    `${name}: ${subject}${rows}${merged}, ${counted(source.chunks.length, 'task')}`,
    ...alignColumns(schema).map((line) => `  ${line}`),
    ...source.chunks.flatMap(({ label, rows: count, sql }, index) => [
      `  task ${index + 1}: ${label}${count === undefined ? '' : ` (${counted(count, 'row')})`}`,
      ...(sql ? [sql.trim().replace(/^/gm, '    ')] : []),
    ]),
    ...warnings.map((warning) => `  warning: ${warning}`),
    '',
  ];
}
