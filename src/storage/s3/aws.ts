import type { Agent } from 'node:http';
import { errorCode, ParquetryError, toFault } from '../../support/errors.js';
import { proxyAgent } from '../../support/proxy.js';

// The SDK would write a notice about Node 20 into our JSON logs.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';

/** With one request in five failing, a request is lost about twice in a million. */
const MAX_ATTEMPTS = 8;

const REMEDIES: Record<string, string> = {
  CredentialsProviderError: 'Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, AWS_PROFILE, or an instance role.',
  NoSuchBucket: 'Create the bucket, or check its name.',
  AccessDenied: 'Check the permissions listed in docs/guides/s3.md.',
  AccessDeniedException: 'Check the permissions listed in docs/guides/s3.md.',
};

interface Transport {
  connectionTimeout: number;
  socketTimeout: number;
  httpAgent: Agent | undefined;
  httpsAgent: Agent | undefined;
}

/** Credentials, region and endpoint are the SDK's to find. It also does the retrying. */
export function awsSettings(): {
  maxAttempts: number;
  requestHandler: Transport;
  clientConfig: { requestHandler: Transport };
  expectContinueHeader: false | undefined;
} {
  const [httpAgent, httpsAgent] = [proxyAgent('http'), proxyAgent('https')];
  const requestHandler = { connectionTimeout: 10_000, socketTimeout: 120_000, httpAgent, httpsAgent };
  return {
    maxAttempts: Number(process.env.AWS_MAX_ATTEMPTS) || MAX_ATTEMPTS,
    requestHandler,
    // For the clients that fetch credentials from SSO and STS. An instance's own are always fetched directly.
    clientConfig: { requestHandler },
    // With this header, Node writes a request's head before the agent can address it to the proxy.
    expectContinueHeader: httpAgent && false,
  };
}

export function awsErrorName(error: unknown): string {
  return error instanceof Error ? error.name : '';
}

export function httpStatus(error: unknown): number | undefined {
  return (error as { $metadata?: { httpStatusCode?: number } }).$metadata?.httpStatusCode;
}

/** Runs AWS calls. Their errors halt the job, since the SDK has retried what could be. */
export async function aws<T>(subject: string, calls: () => Promise<T>): Promise<T> {
  try {
    return await calls();
  } catch (error) {
    if (error instanceof ParquetryError) throw error;
    const status = httpStatus(error);
    const cause = `${toFault(error)
      .message.replace(/\.$/, '')
      .replace(/\s*\n\s*/g, ' ')}${status ? ` (HTTP ${status})` : ''}`;
    const remedy = REMEDIES[awsErrorName(error)] ?? (cause === 'Region is missing' ? 'Set AWS_REGION.' : '');
    throw new ParquetryError(`${subject}: ${cause}. ${errorCode(error) ? '' : remedy}`.trim(), 'halted');
  }
}

/** Gives undefined in place of the error of that name, or of one of those. */
export function tolerating<T>(names: string | string[], call: Promise<T>): Promise<T | undefined> {
  return call.catch((error: unknown) => {
    if ([names].flat().includes(awsErrorName(error))) return undefined;
    throw error;
  });
}
