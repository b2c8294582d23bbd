import { errorCode, type FaultKind, ParquetryError, toFault } from '../../../support/errors.js';

/** Besides what the driver marks as recoverable: a failed or timed-out connection, and a full server. */
const PASSING = /^(NJS-(040|123|50[013]|51[01]|521)|DPI-10(67|80)|ORA-(00018|00020|12516|12519|12520))$/;

/** The undo for the SCN is gone, or the table has changed since. Only a new SCN helps. */
const STALE = /^ORA-(01555|08181|01466)$/;

const THICK = 'Put Oracle Instant Client in drivers/ for thick mode.';

const REMEDIES: Record<string, string> = {
  'ORA-01017': 'Check "user" and the password.',
  'ORA-00942': 'Check its name and schema, and that this user may select from it.',
  'ORA-01555': 'Raise UNDO_RETENTION, or read the table when fewer rows change.',
  'ORA-40478': 'Use a "query" with JSON_SERIALIZE(column RETURNING CLOB).',
  'NJS-100': THICK,
  'NJS-116': THICK,
  'NJS-138': THICK,
  'NJS-533': THICK,
  'NJS-123': 'If the server is only slow, raise "call_timeout".',
  'DPI-1047': "On Linux, put the client's folder in LD_LIBRARY_PATH; or remove it from drivers/ for thin mode.",
};

export function explain(error: unknown): ParquetryError {
  if (error instanceof ParquetryError) return error;
  const code = errorCode(error) ?? '';
  const isRecoverable = (error as { isRecoverable?: boolean }).isRecoverable === true;
  const kind: FaultKind = STALE.test(code) ? 'stale' : isRecoverable || PASSING.test(code) ? 'passing' : 'lasting';
  const message = toFault(error)
    .message.replace(/\s*\nHelp: \S+/g, '')
    .replace(/\s*\n\s*/g, ' ');
  return new ParquetryError(REMEDIES[code] ? `${message}. ${REMEDIES[code]}` : message, kind);
}
