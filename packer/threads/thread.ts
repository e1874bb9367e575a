// One of the threads that threads.ts starts.
import { on } from 'node:events';
import module from 'node:module';
import { type MessagePort, parentPort } from 'node:worker_threads';
import { copiedInto, type Message, type Run, takes } from './threads.ts';

module.enableCompileCache?.();

const port = parentPort as MessagePort;
let run: Run<unknown, { bytes: Uint8Array }> | undefined;

for await (const [message] of on(port, 'message') as AsyncIterable<[Message]>) {
  if ('module' in message) {
    const { start } = await import(message.module);
    if ('setting' in message) run = await start(message.setting);
  } else if (run && takes(message.claim)) {
    const { buffer } = message.room;
    const result = copiedInto(message.room, await run(message.task));
    port.postMessage(result, result.bytes.buffer === buffer ? [] : [result.bytes.buffer as ArrayBuffer]);
  } else port.postMessage(undefined);
}
