// One of the threads that threads.ts starts.
import { on } from 'node:events';
import { type MessagePort, parentPort } from 'node:worker_threads';
import { type Message, takes } from './threads.ts';

const port = parentPort as MessagePort;
let run: ((task: unknown) => { bytes: Uint8Array<ArrayBuffer> }) | undefined;

for await (const [message] of on(port, 'message') as AsyncIterable<[Message]>) {
  if ('module' in message) run = await (await import(message.module)).start(message.setting);
  else if (run && takes(message.claim)) {
    // A result's `bytes` have a buffer of their own, which moves without a copy.
    const result = run(message.task);
    port.postMessage(result, [result.bytes.buffer]);
  } else port.postMessage(undefined);
}
