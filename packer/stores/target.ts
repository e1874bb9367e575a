import { basename } from 'node:path';
import { InputError } from '../../shared/errors.ts';
import { printable } from '../../shared/key.ts';

export interface BucketOptions {
  /** The S3 API's URL, for a store other than AWS. For R2 it follows from CLOUDFLARE_ACCOUNT_ID. */
  endpoint?: string;
  /** An R2 bucket's jurisdiction, such as `eu`. */
  jurisdiction?: string;
  /** Use the bucket of `wrangler dev`. A string is the folder given to its `--persist-to`. */
  local?: boolean | string;
  /** Called with a sentence when the store has been silent for a while, and a request is sent again. */
  onRetry?: (message: string) => void;
}

export const BUCKET_OPTIONS = ['endpoint', 'jurisdiction', 'local', 'onRetry'] as const;

export interface Target {
  scheme: 'r2' | 's3';
  bucket: string;
  key: string;
}

/** As with `aws s3`, the key is taken as written. With `file`, a URL that names a folder gets its name. */
export function parseTarget(url: string, options: BucketOptions, file?: string): Target {
  const [, scheme, bucket, path = ''] = /^(r2|s3):\/\/([a-z\d][\w.-]*)(?:\/(.*))?$/is.exec(url) ?? [];
  const inFolder = path === '' || path.endsWith('/');
  if (!scheme || (inFolder && file === undefined)) {
    throw new InputError(
      `${printable(String(url))} is not like r2://bucket/name.pds or s3://bucket/name.pds`,
    );
  }
  const key = inFolder ? path + basename(file ?? '') : path;
  const target = { scheme: scheme.toLowerCase() as Target['scheme'], bucket, key };
  const { endpoint, jurisdiction, local } = options;
  if (key.split('/').some((part) => part === '.' || part === '..')) {
    throw new InputError(`an object's key can't have . or .. between its slashes: ${printable(key)}`);
  }
  if (local && (endpoint || target.scheme !== 'r2'))
    throw new InputError('--local goes with an r2:// URL and no --endpoint');
  if (endpoint !== undefined && !(/^https?:\/\//i.test(endpoint) && URL.canParse(endpoint))) {
    throw new InputError(`the endpoint must be an http(s):// URL, not ${printable(endpoint)}`);
  }
  if (jurisdiction !== undefined && (target.scheme !== 'r2' || !/^[a-z]+$/.test(jurisdiction))) {
    throw new InputError('--jurisdiction takes a name such as eu, and goes with an r2:// URL');
  }
  return target;
}

export function formatTarget({ scheme, bucket }: Target, key: string): string {
  return printable(`${scheme}://${bucket}/${key}`);
}

export function isUrl(location: string): boolean {
  return /^[a-z][\w+.-]+:\/\//i.test(location);
}
