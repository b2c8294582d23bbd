import type { z } from 'zod';
import { Problems } from './problems.js';
import type { KeyPath, YamlDocument } from './yaml.js';

const EXPECTED: Record<string, string> = {
  object: 'a map of keys',
  record: 'a map of keys',
  array: 'a list',
  string: 'text',
};

const COMMA_HINT = 'Inside { }, put a value that has a comma in quotes.';

type Issue = z.core.$ZodIssue;
export type Finding = [key: KeyPath, message: string];

export function isMap(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Checks settings against a schema, and reports all that is wrong. */
export function validate<T>(schema: z.ZodType<T>, value: unknown, problem: YamlDocument['problem']): T {
  const { data, findings } = examine(schema, value);
  const problems = new Problems();
  for (const [key, message] of findings) problems.add(problem(key, message));
  problems.throwAny();
  return data as T;
}

/** `data` is absent if there are findings. */
export function examine<T>(schema: z.ZodType<T>, value: unknown): { data: T | undefined; findings: Finding[] } {
  const { data, error } = schema.safeParse(value, {
    reportInput: true,
    error: (issue) =>
      issue.code === 'invalid_type' ? `must be ${EXPECTED[issue.expected] ?? issue.expected}` : undefined,
  });
  const issues = error?.issues.flatMap(withUnknownKeys) ?? [];
  const strange = issues.filter(({ code }) => code === 'unrecognized_keys').map(({ path }) => path.join('\n'));
  const cut = issues.filter(isCutValue).map(({ path }) => path.slice(0, -1).join('\n'));
  // A misspelt key is also a missing one, and a value that a comma has cut is also a wrong one.
  const isExplained = (issue: Issue): boolean => {
    const [own, parent] = [issue.path.join('\n'), issue.path.slice(0, -1).join('\n')];
    if (issue.code === 'unrecognized_keys' || isCutValue(issue)) return false;
    return strange.includes(own) || cut.includes(parent) || (issue.input === undefined && strange.includes(parent));
  };
  return { data, findings: issues.filter((issue) => !isExplained(issue)).flatMap(explain) };
}

/** In { }, a comma starts a key with no value. */
function isCutValue({ input, path }: Issue): boolean {
  return input === null && /[()]/.test(String(path.at(-1)));
}

function explain(issue: Issue): Finding[] {
  const { path, input, message } = issue;
  if (isCutValue(issue)) return [[path.slice(0, -1), `has a key with no value. ${COMMA_HINT}`]];
  if (issue.code !== 'unrecognized_keys')
    return [
      input === undefined && path.length > 0 ? [path.slice(0, -1), `needs "${String(path.at(-1))}"`] : [path, message],
    ];
  const messages = message.split('\n');
  return issue.keys.map((key, index) =>
    // The key is not repeated, since it may be the end of a password.
    issue.input?.[key] === null
      ? [path, `has an unknown key with no value. ${COMMA_HINT}`]
      : [[...path, key], messages[index] ?? message],
  );
}

/** An issue, and the unknown keys that it hides inside a union. */
function withUnknownKeys(issue: z.core.$ZodIssue): z.core.$ZodIssue[] {
  if (issue.code !== 'invalid_union') return [issue];
  // A map was meant as the one choice that is a map, so what is wrong inside it says more.
  const inside = issue.path[0] === 'mirrors' && issue.path.length === 3 ? (issue.errors[0] ?? []) : [];
  const deeper = inside.filter(({ path }) => path.length > 0);
  if (deeper.length > 0)
    return deeper.flatMap((inner) => withUnknownKeys({ ...inner, path: [...issue.path, ...inner.path] }));
  const hidden = issue.errors.flat().filter(({ code }) => code === 'unrecognized_keys');
  return [issue, ...hidden.map((inner) => ({ ...inner, path: [...issue.path, ...inner.path] }))];
}
