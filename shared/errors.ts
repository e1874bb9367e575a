/** What went wrong, for programs. A code keeps its meaning in every release; a message may not. */
export type ErrorCode = InputCode | AbsenceCode | StorageCode | OtherCode;

export type InputCode = 'invalid_input' | 'invalid_key' | 'invalid_value' | 'duplicate_key' | 'key_conflict';
type AbsenceCode = 'key_not_found' | 'key_is_folder';
type StorageCode = 'storage_unavailable' | 'archive_changed' | 'range_unsupported' | 'busy';
type OtherCode = 'archive_not_found' | 'corrupt_archive' | 'limit_exceeded';

const MARK = Symbol.for('pds-edge: error');

/** The base of every error that this package raises on purpose. */
export class PdsError extends Error {
  override readonly name: string = 'PdsError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }

  get [MARK](): unknown {
    return PdsError;
  }
}

// A Next.js app has two copies of this package, and an error from one must pass for the other's.
Object.defineProperty(PdsError, Symbol.hasInstance, {
  value(this: typeof PdsError, error: PdsError | undefined): boolean {
    const base = error?.[MARK];
    if (base === undefined || base === PdsError)
      return Function.prototype[Symbol.hasInstance].call(this, error);
    return this === PdsError || error?.name === new this('invalid_input', '').name;
  },
});

/** An argument, a key, a value or an input file can't be used. */
export class InputError extends PdsError {
  override readonly name: string = 'InputError';

  constructor(message: string, code: InputCode = 'invalid_input') {
    super(code, message);
  }
}

/** No value is stored at a key. */
export class KeyNotFoundError extends PdsError {
  override readonly name: string = 'KeyNotFoundError';

  constructor(message: string, code: AbsenceCode = 'key_not_found') {
    super(code, message);
  }
}

/** The archive's file or object doesn't exist. */
export class ArchiveNotFoundError extends PdsError {
  override readonly name: string = 'ArchiveNotFoundError';

  constructor(message: string) {
    super('archive_not_found', message);
  }
}

/** The bytes arrived, but they are damaged, cut short or not an archive. */
export class CorruptArchiveError extends PdsError {
  override readonly name: string = 'CorruptArchiveError';

  constructor(message: string, options?: ErrorOptions) {
    super('corrupt_archive', message, options);
  }
}

/** The disk, the bucket or the network failed. */
export class StorageError extends PdsError {
  override readonly name: string = 'StorageError';
  /** Whether the same request may succeed if it is sent again. */
  readonly transient: boolean;
  /** How long the store asked for before the next try. */
  readonly retryAfterMs: number | undefined;

  constructor(
    message: string,
    options: ErrorOptions & { code?: StorageCode; transient?: boolean; retryAfterMs?: number } = {},
  ) {
    super(options.code ?? 'storage_unavailable', message, options);
    this.transient = options.transient ?? false;
    this.retryAfterMs = options.retryAfterMs;
  }
}

/** The credentials don't allow the call. S3 also answers so for an absent object, to keys that may not list. */
export class DeniedError extends StorageError {}

/** Something is larger than a documented limit. */
export class LimitError extends PdsError {
  override readonly name: string = 'LimitError';

  constructor(message: string) {
    super('limit_exceeded', message);
  }
}

/** Cloudflare refused a call. That says nothing of the archive, so it is no other request's concern. */
export class CallLimitError extends LimitError {
  constructor(wayOut = 'read fewer keys in one request') {
    super(
      `this request has made all the calls that Cloudflare allows it: on the free plan, 50 subrequests, and 1,000 calls to R2; ${wayOut}, or move to a paid plan`,
    );
  }
}

/** Whether `fetch` or a binding threw this because the request has no calls left. */
export function isCallRefusal(cause: unknown): boolean {
  return /too many (subrequests|API requests)/i.test(messageOf(cause));
}

/** Whether something in the archive is over a limit, as it will be for any request. */
export function isTooLarge(error: unknown): error is LimitError {
  return error instanceof LimitError && !(error instanceof CallLimitError);
}

/** What an error is about. A function puts off work, such as formatting a key, until there is an error. */
export type Label = string | (() => string);

export function textOf(label: Label): string {
  return typeof label === 'string' ? label : label();
}

export function hasCode(error: unknown, code: string): boolean {
  return error instanceof Error && 'code' in error && error.code === code;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
