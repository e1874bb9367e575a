// A small keep-alive HTTP client. fetch would spend more CPU than the servers do, and wrk can't check bodies.
import { connect } from 'node:net';

export interface Exchange {
  path: string;
  body: Buffer;
}

const CONNECTIONS = 32;

/** Sends `next()` over and over for `ms`, or until it gives nothing, and gives the requests a second. A wrong answer rejects. */
export async function requestsASecond(
  url: string,
  ms: number,
  next: () => Exchange | undefined,
): Promise<number> {
  const { hostname, port } = new URL(url);
  const started = performance.now();
  let answered = 0;
  const connection = (): Promise<void> =>
    new Promise((resolve, reject) => {
      const socket = connect({ host: hostname, port: Number(port), noDelay: true }).on('error', reject);
      let asked: Exchange;
      let received: Buffer;
      const ask = (): void => {
        const exchange = next();
        if (!exchange) return void socket.end(resolve);
        [asked, received] = [exchange, Buffer.alloc(0)];
        socket.write(`GET ${asked.path} HTTP/1.1\r\nhost: bench\r\n\r\n`);
      };
      socket.on('data', (chunk: Buffer) => {
        received = received.length > 0 ? Buffer.concat([received, chunk]) : chunk;
        const bodyAt = received.indexOf('\r\n\r\n') + 4;
        if (bodyAt < 4) return;
        const length = Number(/content-length: (\d+)/i.exec(received.toString('latin1', 0, bodyAt))?.[1]);
        if (received.length < bodyAt + length) return;
        if (!received.subarray(bodyAt).equals(asked.body))
          socket.destroy(new Error(`${asked.path} gave ${received}`));
        else if (++answered && performance.now() - started < ms) ask();
        else socket.end(resolve);
      });
      ask();
    });
  await Promise.all(Array.from({ length: CONNECTIONS }, connection));
  return (1000 * answered) / (performance.now() - started);
}
