// Errors as RFC 9457 problem documents.
import { toUtf8 } from '../../../shared/bytes.ts';
import { CorruptArchiveError, type ErrorCode, PdsError } from '../../../shared/errors.ts';
import type { Reply } from './reply.ts';

type ProblemCode =
  | Exclude<ErrorCode, 'invalid_value' | 'duplicate_key' | 'key_conflict'>
  | 'unauthorized'
  | 'listing_off'
  | 'method_not_allowed'
  | 'misconfigured'
  | 'internal_error';

/**
 * Each code's status and title. An error's own message can name buckets, hosts and paths; where a
 * third item is given, the client gets that, and the message goes to the log.
 */
const PROBLEMS: Record<ProblemCode, [status: number, title: string, detail?: string]> = {
  invalid_input: [400, 'Malformed request'],
  invalid_key: [400, 'Malformed key'],
  unauthorized: [401, 'Unauthorized'],
  archive_not_found: [
    404,
    'No such archive',
    "no archive has this name; it is the file's, without the extension",
  ],
  key_not_found: [404, 'No such key'],
  key_is_folder: [404, 'The key is a folder'],
  listing_off: [404, 'Listing is off'],
  method_not_allowed: [405, 'Method not allowed'],
  limit_exceeded: [413, 'Over a limit'],
  misconfigured: [500, 'Misconfigured'],
  internal_error: [500, 'Internal error', "something unforeseen failed; the server's log has more"],
  corrupt_archive: [502, 'Corrupt archive', 'the archive is damaged or cut short; check it with pds verify'],
  storage_unavailable: [503, 'Storage unavailable', "the archive's storage failed or refused the read"],
  busy: [503, 'Busy'],
  archive_changed: [
    503,
    'The archive keeps changing',
    'the archive changed during every try to read it, or its origin sends a new ETag with each response',
  ],
  range_unsupported: [
    503,
    'The origin serves no ranges',
    "the archive's origin ignores Range requests, or serves ranges of a compressed copy",
  ],
};

export function problem(
  code: ProblemCode,
  message: string,
  headers?: Record<string, string>,
  shown = message,
): Reply {
  const [status, title, detail = shown] = PROBLEMS[code];
  if (status >= 500) console.error(`pds-edge: ${code}: ${message}`);
  return {
    status,
    type: 'application/problem+json',
    body: toUtf8(JSON.stringify({ title, status, code, detail })),
    headers: status === 503 ? { 'retry-after': '1' } : headers,
  };
}

export function misconfigured(message: string, mayBeShown: boolean): Reply {
  return problem(
    'misconfigured',
    message,
    undefined,
    mayBeShown ? message : "a setting is missing or wrong; the server's log names it",
  );
}

/** `archive` is named in the log, where a report of damage doesn't name it. */
export function problemFrom(error: unknown, archive: string): Reply {
  if (error instanceof CorruptArchiveError) return problem('corrupt_archive', `${archive}: ${error.message}`);
  if (error instanceof PdsError && error.code in PROBLEMS)
    return problem(error.code as ProblemCode, error.message);
  return problem('internal_error', String(error instanceof Error ? (error.stack ?? error) : error));
}

export function wrongMethod(allow: string, method: string): Reply {
  return problem('method_not_allowed', `this path takes ${allow}, not ${method}`, { allow });
}

/** Floors and searches count as listing, since enough of either would give every key. */
export function listingOff(): Reply {
  return problem(
    'listing_off',
    'this server has turned off lists, queries, floors, searches and the explorer',
  );
}
