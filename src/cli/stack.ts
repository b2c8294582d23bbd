import { ParquetryError } from '../support/errors.js';
import { seeHostThrough, userPath } from '../support/paths.js';

const GRACE_MS = 5000;

/** Makes a command in the driver's container behave as it would on the host. scripts/submit-to-stack.sh is the other end. */
export function actForHost(): void {
  const { env } = process;
  const mounts = (env.PARQUETRY_HOST_MOUNTS ?? '').split('\n').flatMap((line) => {
    const [, isWritable, container, host] = /^(true|false) (\S+) (.+)$/.exec(line) ?? [];
    return container && host ? { container, host, isWritable: isWritable === 'true' } : [];
  });
  // The image's own sample database is no path of the host's.
  const sample = env.SAMPLE_DATABASE ?? '';
  seeHostThrough([...mounts, ...(sample ? [{ container: sample, host: sample, isWritable: false }] : [])]);
  try {
    process.chdir(userPath(env.PARQUETRY_HOST_FOLDER ?? ''));
  } catch {
    throw new ParquetryError(
      `the containers cannot see the working directory, ${env.PARQUETRY_HOST_FOLDER}. Run ./run.sh from inside the project.`,
      'usage',
    );
  }
  for (const name of Object.keys(env).filter((key) => /^AWS_(\w+_FILE|CA_BUNDLE)$/.test(key))) translateVariable(name);

  // `docker exec` passes on no signal. The host sends a byte for Ctrl-C, and closes our input when it has gone.
  let isStopping = false;
  const stop = (): void => {
    if (!isStopping) process.kill(process.pid, 'SIGINT');
    isStopping = true;
  };
  process.stdin.on('data', stop).on('end', () => {
    setTimeout(() => process.kill(process.pid, 'SIGKILL'), isStopping ? 0 : GRACE_MS).unref();
    stop();
  });
  process.stdin.unref();

  const columns = Number(env.PARQUETRY_HOST_COLUMNS);
  if (columns > 0) Object.assign(process.stderr, { isTTY: true, columns });
}

/** Most runs do not use AWS, so a file of its settings that cannot be seen does not stop one. */
function translateVariable(name: string): void {
  try {
    process.env[name] = userPath(process.env[name] ?? '');
  } catch {
    process.stderr.write(
      `${name} is not passed on: the containers cannot see it. Put AWS keys in secrets/AWS_CREDENTIALS.\n`,
    );
    if (name === 'AWS_SHARED_CREDENTIALS_FILE') process.env[name] = '/run/secrets/AWS_CREDENTIALS';
    else delete process.env[name];
  }
}
