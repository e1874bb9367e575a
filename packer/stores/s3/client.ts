import { S3Client } from '@aws-sdk/client-s3';
import { printable } from '../../../shared/key.ts';
import type { Account, Keys } from './account.ts';
import { type Send, type SendingOptions, senderOf } from './send.ts';

/** R2's temporary credentials have a token that is "jwt/…" in base64. */
const R2_TOKEN = /^and0L/;

export interface Connection {
  send: Send;
  close(): void;
  /** The key, the endpoint and the region in use, for an error. It never shows a secret. */
  describe(): string;
}

export function connect({ endpoint, region, keys, profile }: Account, options: SendingOptions): Connection {
  // Any other token beside R2's keys is most likely left over from AWS, and R2 would refuse it.
  let withheldToken = keys?.sessionToken && !R2_TOKEN.test(keys.sessionToken) ? keys.sessionToken : undefined;
  const credentials = keys && { ...keys, sessionToken: withheldToken ? undefined : keys.sessionToken };
  const client = new S3Client({
    endpoint,
    forcePathStyle: endpoint !== undefined,
    region,
    credentials: credentials && (async () => credentials),
    followRegionRedirects: true,
    maxAttempts: process.env.AWS_MAX_ATTEMPTS ? undefined : 5,
    // R2 has refused the SDK's own checksums. Content-MD5 takes their place.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    // Cloudflare never answers `Expect: 100-continue`, and the SDK would wait 6 s for it before each part.
    expectContinueHeader: false,
    // The SDK would print that it can't retry a streamed body, which the commit retries for itself.
    logger: { debug() {}, info() {}, warn() {}, error() {} },
    requestHandler: { connectionTimeout: 15_000, socketTimeout: 300_000 },
  });

  let accessKeyId = keys?.accessKeyId;
  client.middlewareStack.add(
    (next) => async (args) => {
      accessKeyId ??= (await client.config.credentials()).accessKeyId;
      try {
        return await next(args);
      } catch (error) {
        // The keys may need that token after all.
        if (!credentials || !withheldToken || ![400, 401, 403].includes(statusOf(error) ?? 0)) throw error;
        [credentials.sessionToken, withheldToken] = [withheldToken, undefined];
        return next(args);
      }
    },
    { step: 'initialize' },
  );
  return {
    send: senderOf(client, options),
    close: () => client.destroy(),
    describe: () =>
      printable(
        [
          accessKeyId && `the key ${shortened(accessKeyId)} from ${sourceOf(accessKeyId, keys, profile)}`,
          endpoint ? `the endpoint ${new URL(endpoint).origin}` : "AWS's endpoint",
          `the region ${region}`,
        ]
          .filter(Boolean)
          .join(', '),
      ),
  };
}

export function statusOf(error: unknown): number | undefined {
  return (error as { $metadata?: { httpStatusCode?: number } } | undefined)?.$metadata?.httpStatusCode;
}

/** Enough to tell keys apart, and too little to matter if a secret was pasted in the key's place. */
function shortened(accessKeyId: string): string {
  return `${accessKeyId.slice(0, 4)}…${accessKeyId.length >= 16 ? accessKeyId.slice(-4) : ''}`;
}

function sourceOf(accessKeyId: string, keys: Keys | undefined, profile: string): string {
  if (keys) return keys.from;
  return accessKeyId === process.env.AWS_ACCESS_KEY_ID
    ? 'AWS_ACCESS_KEY_ID'
    : `the profile ${profile}, or this machine's role`;
}
