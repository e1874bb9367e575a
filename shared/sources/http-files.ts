// Takes a tail, or a part of a head's file, from what a host answered.

import { formatBytes } from '../amounts.ts';
import { ArchiveNotFoundError, type StorageError } from '../errors.ts';
import { MAX_WHOLE_FILE_BYTES } from '../format/head.ts';
import { MiB } from '../limits.ts';
import { badFile, expectFile } from './faults.ts';
import type { RangeResponse } from './http-response.ts';
import { VERSION_METADATA } from './object-names.ts';
import type { Pin, Tail } from './source.ts';

/** From a host that ignores Range, a file up to this size is simply kept whole. */
export const WHOLE_FILE_BYTES = 4 * MiB;

export function tailOf({ tag, headers, name }: RangeResponse, bytes: Uint8Array, size: number): Tail {
  return {
    bytes,
    size,
    tag,
    version: headers.get(`x-amz-meta-${VERSION_METADATA}`) ?? undefined,
    location: name,
  };
}

export async function wholeFile(response: RangeResponse): Promise<Tail | undefined> {
  const bytes = await response.whole(WHOLE_FILE_BYTES);
  return bytes && tailOf(response, bytes, bytes.length);
}

export async function wholeIfOk(response: RangeResponse): Promise<Tail | undefined> {
  return response.isOk ? wholeFile(response) : undefined;
}

/** Many hosts answer a missing file with 200 and their front page, which the size gives away. */
export async function partOfFile(
  response: RangeResponse,
  pin: Pin,
  offset: number,
  length: number,
): Promise<Uint8Array> {
  const path = pin.file?.path ?? '';
  if (response.isAbsent || response.status === 416)
    throw badFile(path, `is missing: ${response.name} answered HTTP ${response.status}`);
  if (!response.isOk) throw response.failure();
  if (response.isPart) {
    const { start, end, size } = response.range();
    if (start !== offset) throw otherRange(response);
    return expectFile(pin, size, await response.part(end - start), length);
  }
  const isPage = response.headers.get('content-type')?.startsWith('text/html');
  if (!isPage && !pin.file?.isWhole && pin.size > WHOLE_FILE_BYTES) throw ignoresRange(response);
  const whole = await response.whole(Math.min(pin.size, MAX_WHOLE_FILE_BYTES));
  if (whole?.length === pin.size)
    return whole.length === length ? whole : whole.slice(offset, offset + length);
  throw badFile(
    path,
    isPage
      ? `is missing: ${response.name} gave an HTML page in its place`
      : `doesn't have the ${pin.size} bytes that it should`,
  );
}

/** Takes the answer to a request without a range, for a file that a 416 showed to be short. */
export async function shortFile(response: RangeResponse): Promise<Tail> {
  if (response.isAbsent) throw absent(response);
  if (!response.isOk) throw response.failure();
  const tail = await wholeFile(response);
  if (!tail)
    throw response.unsupported('answers HTTP 416 to every range; turn on byte ranges for .pds files');
  return tail;
}

export function absent({ name, status }: RangeResponse): ArchiveNotFoundError {
  return new ArchiveNotFoundError(`${name} doesn't exist (HTTP ${status})`);
}

export function otherRange(response: RangeResponse): StorageError {
  return response.unsupported(
    'answered with a different range than was asked for; have any cache before it pass Range on',
  );
}

export function ignoresRange(response: RangeResponse): StorageError {
  return response.unsupported(
    `ignores Range requests and is over ${formatBytes(WHOLE_FILE_BYTES)}; turn on byte ranges and turn off compression for .pds files, pack with --split, or use a host such as R2 or S3`,
  );
}
