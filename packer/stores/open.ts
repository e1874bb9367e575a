import { InputError } from '../../shared/errors.ts';
import type { Source } from '../../shared/sources/source.ts';
import { accountFor, R2_KEYS_ADVICE } from './s3/account.ts';
import type { Bucket } from './store.ts';
import { type BucketOptions, formatTarget, parseTarget, type Target } from './target.ts';

/** The AWS SDK and wrangler are slow to load, so each is loaded only here, when it is needed. */
async function openBucket(target: Target, options: BucketOptions): Promise<Bucket> {
  if (options.local)
    return (await import('./wrangler/local-store.ts')).openLocalBucket(target, options.local);
  const account = await accountFor(target, options);
  if (!account) {
    throw new InputError(
      `${formatTarget(target, target.key)} needs S3 keys: ${R2_KEYS_ADVICE}; or pass --local for the bucket of wrangler dev`,
    );
  }
  return new (await import('./s3/store.ts')).S3Bucket(target, account);
}

export async function withBucket<T>(
  target: Target,
  options: BucketOptions,
  work: (bucket: Bucket) => Promise<T>,
): Promise<T> {
  const bucket = await openBucket(target, options);
  try {
    return await work(bucket);
  } finally {
    await bucket.close();
  }
}

/** A source for one object, which closes the bucket with itself. */
export async function bucketSource(url: string, options: BucketOptions): Promise<Source> {
  const target = parseTarget(url, options);
  const bucket = await openBucket(target, options);
  return {
    ...bucket.source(target.key),
    name: formatTarget(target, target.key),
    close: () => bucket.close(),
  };
}
