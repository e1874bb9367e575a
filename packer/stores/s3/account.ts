// Chooses the endpoint, the credentials and the region of an s3:// or r2:// URL.
import { InputError, messageOf } from '../../../shared/errors.ts';
import { printable } from '../../../shared/key.ts';
import type { BucketOptions, Target } from '../target.ts';

export interface Keys {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
  /** Where they were found, for messages. */
  from: string;
}

export interface Account {
  /** Undefined for AWS itself. */
  endpoint: string | undefined;
  region: string;
  /** Undefined to leave the search to the AWS SDK. */
  keys: Keys | undefined;
  /** The AWS profile in use. */
  profile: string;
}

export const R2_KEYS_ADVICE =
  'set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY from an R2 API token, and CLOUDFLARE_ACCOUNT_ID';

const R2_KEY = /^[\da-f]{32}$/i;
const AWS_KEY = /^A[KS]IA[A-Z\d]+$/;
const R2_HOST = /\.r2\.cloudflarestorage\.com$/;
const AWS_HOST = /\.(amazonaws\.com(\.cn)?|api\.aws)$/;

type Profile = Record<string, string | undefined> & { name: string };

/** Undefined for an r2:// URL when there are no S3 keys for R2, which leaves a wrangler login. */
export async function accountFor(
  target: Pick<Target, 'scheme'>,
  options: BucketOptions,
): Promise<Account | undefined> {
  const profile = await readProfile();
  const { AWS_ENDPOINT_URL_S3, AWS_ENDPOINT_URL, AWS_REGION, AWS_DEFAULT_REGION } = process.env;
  const usualEndpoint = AWS_ENDPOINT_URL_S3 || AWS_ENDPOINT_URL || profile.endpoint_url || undefined;
  if (usualEndpoint && !options.endpoint && !URL.canParse(usualEndpoint))
    throw new InputError(
      `AWS_ENDPOINT_URL, or the profile's endpoint_url, must be a URL, not ${printable(usualEndpoint)}`,
    );
  if (target.scheme === 'r2') return r2Account(profile, usualEndpoint, options);
  return {
    endpoint: options.endpoint ?? usualEndpoint,
    // AWS redirects a request for the wrong region to the right one, apart from its opt-in regions.
    region: AWS_REGION || AWS_DEFAULT_REGION || profile.region || 'us-east-1',
    keys: undefined,
    profile: profile.name,
  };
}

/**
 * R2 borrows AWS's variables and files, which may be left over from other work. The form of a key says
 * whose it is. The SDK isn't asked, since its search ends at EC2's metadata service, which never has R2's.
 */
async function r2Account(
  profile: Profile,
  usualEndpoint: string | undefined,
  options: BucketOptions,
): Promise<Account | undefined> {
  const inEnvironment = environmentKeys();
  const inProfile = R2_KEY.test(inEnvironment?.accessKeyId ?? '') ? undefined : await profileKeys(profile);
  const found = [inEnvironment, inProfile].filter((keys) => keys !== undefined);
  const r2Keys = found.find(({ accessKeyId }) => R2_KEY.test(accessKeyId));
  const otherKeys = found.find(({ accessKeyId }) => !AWS_KEY.test(accessKeyId));
  const account = (endpoint: string | undefined, keys: Keys | undefined): Account | undefined =>
    endpoint && keys ? { endpoint, region: 'auto', keys, profile: profile.name } : undefined;
  if (options.endpoint) return account(options.endpoint, r2Keys ?? otherKeys ?? found[0]);

  const host = usualEndpoint ? new URL(usualEndpoint).hostname : '';
  if (R2_HOST.test(host)) return account(usualEndpoint, r2Keys ?? otherKeys);
  // Any other store that isn't AWS may be standing in for R2, as Miniflare or MinIO do in tests.
  const standIn = AWS_HOST.test(host) ? undefined : usualEndpoint;
  if (r2Keys) return account(r2Endpoint(options) ?? standIn, r2Keys);
  if (standIn) return account(standIn, otherKeys);
  // A mistyped key in the environment should fail, and not be passed over.
  return account(r2Endpoint(options), otherKeys === inEnvironment ? otherKeys : undefined);
}

function r2Endpoint({ jurisdiction }: BucketOptions): string | undefined {
  const id = process.env.CLOUDFLARE_ACCOUNT_ID;
  if (!id) return undefined;
  if (!/^[a-z\d]+$/i.test(id))
    throw new InputError('CLOUDFLARE_ACCOUNT_ID must be the ID alone: letters and digits');
  return `https://${id}${jurisdiction && jurisdiction !== 'default' ? `.${jurisdiction}` : ''}.r2.cloudflarestorage.com`;
}

function environmentKeys(): Keys | undefined {
  const {
    AWS_ACCESS_KEY_ID: accessKeyId,
    AWS_SECRET_ACCESS_KEY: secretAccessKey,
    AWS_SESSION_TOKEN,
  } = process.env;
  if (!accessKeyId || !secretAccessKey) return undefined;
  return {
    accessKeyId,
    secretAccessKey,
    sessionToken: AWS_SESSION_TOKEN || undefined,
    from: 'AWS_ACCESS_KEY_ID',
  };
}

async function readProfile(): Promise<Profile> {
  const { getProfileName, parseKnownFiles } = await import('@smithy/core/config');
  const name = getProfileName({});
  return { ...(await parseKnownFiles({ ignoreCache: true }))[name], name };
}

/** Single sign-on and roles give AWS's own keys, so only written keys and a program's are looked at. */
async function profileKeys(profile: Profile): Promise<Keys | undefined> {
  const {
    aws_access_key_id: accessKeyId,
    aws_secret_access_key: secretAccessKey,
    aws_session_token: sessionToken,
    name,
  } = profile;
  const from = `the profile ${name}`;
  if (accessKeyId && secretAccessKey) return { accessKeyId, secretAccessKey, sessionToken, from };
  if (!profile.credential_process) return undefined;
  const { fromProcess } = await import('@aws-sdk/credential-provider-process');
  return fromProcess({ profile: name })().then(
    (keys) => ({ ...keys, from }),
    (cause) => {
      throw new InputError(`the credential_process of ${from} failed: ${printable(messageOf(cause))}`);
    },
  );
}
