// The option `publish`: where an archive goes, and the binding through which a Worker reads it there.
import { InputError } from '../../../shared/errors.ts';
import { checkInteger, checkOptions, isPlainObject } from '../../../shared/options.ts';
import { liveNameOf } from '../../../shared/sources/object-names.ts';
import { type BucketOptions, parseTarget, type Target } from '../../stores/target.ts';

export interface PublishOptions extends Pick<BucketOptions, 'endpoint' | 'jurisdiction'> {
  /** As in `r2://archives/cities.pds`. A URL that ends in / gets the archive's name. */
  to: string;
  /** Keep this many versions, the live one among them, for `pds rollback`. */
  keep?: number;
  /** The name of the bucket's binding. By default it is found in wrangler's config. */
  binding?: string;
}

export interface Publishing extends PublishOptions {
  target: Target;
}

export function publishingOf(given: unknown, name: string, hasModule: boolean): Publishing {
  if (!isPlainObject(given) || typeof Object(given).to !== 'string')
    throw new InputError(`it must be like { to: 'r2://archives/${name}.pds', keep: 5 }`);
  const options = given as PublishOptions;
  checkOptions('publish', options, ['to', 'keep', 'binding', 'endpoint', 'jurisdiction']);
  checkInteger('keep', options.keep, 1);
  const target = parseTarget(options.to, options, `${name}.pds`);
  if (liveNameOf(target.key) !== target.key) throw new InputError('`to` is the name of a kept version');
  if (options.binding !== undefined && !/^[a-z_$][\w$]*$/i.test(options.binding))
    throw new InputError("binding must be a name such as 'BUCKET'");
  if (hasModule && target.scheme === 's3' && options.binding === undefined)
    throw new InputError(
      'a module reads only through an R2 binding. For an S3 bucket, also give the archive an `output`, and read it with createApp({ origin })',
    );
  return { ...options, to: `${target.scheme}://${target.bucket}/${target.key}`, target };
}

/** How to reach its bucket. Flags win over the config. */
export function bucketOptionsOf(
  { endpoint, jurisdiction }: PublishOptions,
  flags: BucketOptions,
): BucketOptions {
  if (flags.local) return flags;
  return { ...flags, endpoint: flags.endpoint ?? endpoint, jurisdiction: flags.jurisdiction ?? jurisdiction };
}
