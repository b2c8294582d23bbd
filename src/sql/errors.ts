import { constants } from 'node:os';
import { FULL_DISK_REMEDY, ParquetryError, toFault } from '../support/errors.js';
import { parseJson } from '../support/json.js';

/** An error as DuckDB gives it with `errors_as_json`. Its fields are steadier than its wording. */
interface DuckdbError {
  exception_type?: string;
  exception_message: string;
  error_subtype?: string;
  errno?: string;
}

/** Throws an error of DuckDB's again, with a message that is fit for users. */
export function throwExplained(error: unknown): never {
  const {
    exception_type: type,
    exception_message: text,
    error_subtype: subtype,
    errno,
  } = parse(toFault(error).message);
  if (type === 'Out of Memory') throw new ParquetryError('ran out of memory. Raise --memory, or lower --workers.');
  const message = `${type ? `${type} Error: ` : ''}${text.replace(/\s*\n\s*/g, ' ')}`;
  if (Number(errno) === constants.errno.ENOSPC) throw new ParquetryError(`${message}. ${FULL_DISK_REMEDY}`);
  if (Number(errno) === constants.errno.EAGAIN) throw new ParquetryError(message, 'lasting', 'lock');
  const isAboutTypes = type === 'Conversion' || (type === 'Binder' && subtype !== 'COLUMN_NOT_FOUND');
  throw new ParquetryError(message, 'lasting', isAboutTypes ? 'types' : undefined);
}

/** An error of the disk may wrap another, which says more. Any other may quote a user's JSON. */
function parse(message: string, outer: DuckdbError = { exception_message: message }): DuckdbError {
  const inner = parseJson(/\{"exception_type".*/s.exec(message)?.[0] ?? '') as DuckdbError | undefined;
  if (typeof inner?.exception_message !== 'string') return outer;
  return inner.exception_type === 'IO' ? parse(inner.exception_message, inner) : inner;
}
