// A client that reads a response as slowly as it likes, stops, or vanishes. fetch would buffer ahead, and hide that.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { setTimeout } from 'node:timers/promises';

export interface SlowClient extends Disposable {
  /** The client reads no more than the response's head until it is told to. */
  response: Promise<IncomingMessage>;
  /** Reads the rest, and gives its digest. It rejects if the body is cut short. */
  read(bytesASecond?: number): Promise<string>;
  /** Resets the connection. */
  vanish(): void;
}

export function digestOf(bytes: Uint8Array | string): string {
  return createHash('sha1').update(bytes).digest('hex');
}

export function slowClient(url: string, headers: Record<string, string> = {}): SlowClient {
  const request = get(url, { headers, agent: false });
  const response = once(request, 'response').then(([message]: IncomingMessage[]) =>
    message.on('error', () => {}),
  );
  request.on('error', () => {});
  response.catch(() => {});
  const vanish = (): void => void (request.socket?.destroyed || request.socket?.resetAndDestroy());
  return {
    response,
    async read(bytesASecond = Infinity) {
      const [message, hash, started] = [await response, createHash('sha1'), performance.now()];
      let length = 0;
      for await (const chunk of message) {
        hash.update(chunk);
        length += chunk.length;
        const early = started + (1000 * length) / bytesASecond - performance.now();
        if (early > 0) await setTimeout(early);
      }
      return hash.digest('hex');
    },
    vanish,
    [Symbol.dispose]: vanish,
  };
}
