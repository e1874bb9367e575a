import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, join } from 'node:path';
import { InputError } from '../../shared/errors.ts';
import { printable } from '../../shared/key.ts';

export interface BucketOptions {
  /** The S3 API's URL, for a store other than AWS. For R2 it follows from CLOUDFLARE_ACCOUNT_ID. */
  endpoint?: string;
  /** An R2 bucket's jurisdiction, such as `eu`. */
  jurisdiction?: string;
  /** Use the bucket of `wrangler dev`. A string is the folder given to its `--persist-to`. */
  local?: boolean | string;
}

export interface Target {
  scheme: 'r2' | 's3';
  bucket: string;
  key: string;
}

export const R2_KEYS_ADVICE =
  'set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY from an R2 API token, and CLOUDFLARE_ACCOUNT_ID';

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

/** Undefined for AWS itself, and for R2 when the account isn't known. */
export function endpointOf(
  { scheme }: Target,
  { endpoint, jurisdiction }: BucketOptions,
): string | undefined {
  const { AWS_ENDPOINT_URL_S3, AWS_ENDPOINT_URL, CLOUDFLARE_ACCOUNT_ID: account } = process.env;
  const given = endpoint || AWS_ENDPOINT_URL_S3 || AWS_ENDPOINT_URL;
  if (given || scheme === 's3' || !account) return given || undefined;
  if (!/^[a-z\d]+$/i.test(account))
    throw new InputError('CLOUDFLARE_ACCOUNT_ID must be the ID alone: letters and digits');
  return `https://${account}${jurisdiction && jurisdiction !== 'default' ? `.${jurisdiction}` : ''}.r2.cloudflarestorage.com`;
}

/**
 * Whether R2 can be reached over the S3 API. The SDK isn't asked, because its search for credentials
 * ends at EC2's metadata service, which never has R2's.
 */
export function hasR2Keys(target: Target, options: BucketOptions): boolean {
  const { AWS_ACCESS_KEY_ID, AWS_PROFILE, AWS_SHARED_CREDENTIALS_FILE } = process.env;
  const keys =
    AWS_ACCESS_KEY_ID ||
    AWS_PROFILE ||
    existsSync(AWS_SHARED_CREDENTIALS_FILE || join(homedir(), '.aws', 'credentials'));
  return Boolean(keys) && endpointOf(target, options) !== undefined;
}
