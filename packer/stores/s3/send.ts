// Sends one request through the AWS SDK, with a time limit, and so that Ctrl-C ends it at once.
import type {
  $Command,
  S3Client,
  S3ClientResolvedConfig,
  ServiceInputTypes,
  ServiceOutputTypes,
} from '@aws-sdk/client-s3';
import { StorageError } from '../../../shared/errors.ts';
import { MiB } from '../../../shared/limits.ts';
import { CLIENT_RETRIES } from '../../../shared/sources/retry.ts';

/** How long a store may be silent on a request without a body. With the tries, a command stops within 30 seconds. */
const PATIENCE_MS = 9000;
const MAX_TRIES = 3;

export interface SendingOptions {
  signal?: AbortSignal;
  onRetry?(message: string): void;
}

export interface Request {
  /** What is asked, such as "list r2://bucket/folder/". */
  action: string;
  /** The bytes that the store must take or copy before it answers. Infinity for no time limit. */
  bytes?: number;
  once?: boolean;
  signal?: AbortSignal;
  /** Whether it is sent even after Ctrl-C, and then only once. */
  isCleanUp?: boolean;
}

export type Send = <In extends ServiceInputTypes, Out extends ServiceOutputTypes>(
  command: $Command<In, Out, S3ClientResolvedConfig, ServiceInputTypes, ServiceOutputTypes>,
  request: Request,
) => Promise<Out>;

export function senderOf(client: S3Client, options: SendingOptions): Send {
  return async (command, { action, bytes = 0, once, signal, isCleanUp }) => {
    if (once) {
      const retrying = { name: 'retryMiddleware', step: 'finalizeRequest', priority: 'high' } as const;
      command.middlewareStack.add((next) => next, { ...retrying, override: true });
    }
    const patience = Math.round(PATIENCE_MS + (CLIENT_RETRIES.msPerMiB * bytes) / MiB);
    const stops = isCleanUp ? [] : [signal, options.signal].filter((one) => one !== undefined);
    for (let tries = 1; ; tries++) {
      const timeouts = Number.isFinite(patience) ? [AbortSignal.timeout(patience)] : [];
      try {
        return await client.send(command, { abortSignal: AbortSignal.any([...stops, ...timeouts]) });
      } catch (error) {
        for (const stop of stops) stop.throwIfAborted();
        if (!timeouts[0]?.aborted) throw error;
        const problem = `can't ${action}: the store didn't answer within ${Math.round(patience / 1000)} s`;
        if (tries === MAX_TRIES || isCleanUp)
          throw new StorageError(`${problem}, ${tries} times in a row`, { transient: true });
        options.onRetry?.(`${problem}; ${once ? 'looking whether it landed' : 'trying again'}`);
        if (once) throw new StorageError(problem, { transient: true });
      }
    }
  };
}
