import { seeHostThrough, userPath } from '../support/paths.js';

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
  process.chdir(userPath(env.PARQUETRY_HOST_FOLDER ?? ''));
  for (const [name, value] of Object.entries(env))
    if (value && /^AWS_\w+_FILE$/.test(name)) env[name] = userPath(value);

  // `docker exec` passes on no signal, so the host stops a run by closing its input.
  process.stdin.on('end', () => process.kill(process.pid, 'SIGINT')).resume();
  process.stdin.unref();

  const columns = Number(env.PARQUETRY_HOST_COLUMNS);
  if (columns > 0) Object.assign(process.stderr, { isTTY: true, columns });
}
