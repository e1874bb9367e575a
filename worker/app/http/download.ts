// Sends a large body, or a range of it, as fast as its client takes it. However slow that is, it is never cut off.

import type { KeepAlive } from '../../../shared/cache.ts';
import { messageOf } from '../../../shared/errors.ts';
import type { Bodies, Body, Download } from '../../memory/bodies.ts';
import { SLICE_BYTES } from '../../memory/bodies.ts';

const { FixedLengthStream } = globalThis as { FixedLengthStream?: new (length: number) => TransformStream };

/** Only workerd has a stream of a known length. Elsewhere memory isn't short, and a body is sent as it is. */
export const CAN_STREAM = FixedLengthStream !== undefined;

/** `remake` gives the same body again, or throws. It must not hold on to the body itself. */
export function streamOf(
  bodies: Bodies,
  { name, start, end }: { name: string; start: number; end: number },
  remake: () => Promise<Body>,
  keepAlive: KeepAlive | undefined,
): ReadableStream {
  const { readable, writable } = new (FixedLengthStream as NonNullable<typeof FixedLengthStream>)(
    end - start,
  );
  const sent = pump(bodies, { name, at: start, end, activeAt: 0, kept: [] }, remake, writable.getWriter());
  keepAlive?.(sent);
  return readable;
}

/** Asks for each part only once the client has taken the one before. */
export function streamOfParts(
  parts: AsyncIterable<Uint8Array>,
  length: number,
  keepAlive: KeepAlive | undefined,
): ReadableStream {
  const { readable, writable } = FixedLengthStream ? new FixedLengthStream(length) : new TransformStream();
  const writer = writable.getWriter();
  async function send(): Promise<void> {
    for await (const part of parts) {
      // The next part may take this one's memory, and only workerd has sent the bytes by the time that a write ends.
      const hasGone = await writer.write(CAN_STREAM ? part : new Uint8Array(part)).catch(() => true);
      if (hasGone) return;
    }
    writer.close().catch(() => {});
  }
  const sent = send().catch((error) => {
    console.error(`pds-edge: a download was cut short: ${messageOf(error)}`);
    writer.abort(error).catch(() => {});
  });
  keepAlive?.(sent);
  return readable;
}

async function pump(
  bodies: Bodies,
  download: Download,
  remake: () => Promise<Body>,
  writer: WritableStreamDefaultWriter,
): Promise<void> {
  // A view of the body would keep all of it in memory while the client stalls. A write ends only once its bytes have
  // been taken, so one buffer serves for all.
  const slice = new Uint8Array(SLICE_BYTES);
  const restore = (): Promise<void> =>
    remake().then(
      (body) => bodies.add(download.name, body),
      (error) => {
        console.error(`pds-edge: a download was cut short: ${messageOf(error)}`);
        throw error;
      },
    );
  try {
    while (download.at < download.end) {
      const length = bodies.next(download, slice);
      await (length > 0 ? writer.write(slice.subarray(0, length)) : restore());
    }
    writer.close().catch(() => {});
  } catch (error) {
    // Either the client has gone, or it must see that its answer is incomplete.
    writer.abort(error).catch(() => {});
  } finally {
    bodies.finish(download);
  }
}
