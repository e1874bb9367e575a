// Answers a request for one of the files that an archive holds for its pages.
import { rangeOf } from '../http-range.ts';
import { fileIn } from '../json/file.ts';
import type { Table } from '../table/table.ts';
import { FILE_CACHE_CONTROL, FILE_HEADERS, fileKeyOfName, fileNamesIn } from './files.ts';

export async function fileResponse(
  table: Table,
  { url, method, headers: asked }: Request,
): Promise<Response> {
  const [name] = fileNamesIn(new URL(url).pathname.replace(/.*(?=\/)/, ''));
  const [all, key] = [table.unhidden(), fileKeyOfName(name ?? '')];
  const large = name && !table.tail.links ? await all.largeFile(key) : undefined;
  const small = name && !large && !table.tail.links ? await all.get(key) : 'absent';
  const file = large ?? (typeof small === 'string' ? undefined : fileIn(small.bytes));
  if (!file) return new Response('No such file', { status: 404, headers: { 'cache-control': 'no-store' } });

  // A video's player asks for ranges.
  const size = 'bytes' in file ? file.bytes.length : file.size;
  const headers: Record<string, string> = {
    ...FILE_HEADERS,
    'content-type': file.type,
    'cache-control': FILE_CACHE_CONTROL,
    etag: `"${name}"`,
  };
  const { status = 200, start = 0, end = size } = rangeOf(size, { method, headers: asked }, headers) ?? {};
  if (method === 'HEAD' || status === 416) return new Response(null, { status, headers });
  if ('bytes' in file) return new Response(file.bytes.slice(start, end), { status, headers });
  await file.prepare(start, end);
  const parts = file.read(start, end)[Symbol.asyncIterator]();
  const body = new ReadableStream({
    async pull(controller) {
      const { done, value } = await parts.next();
      if (done) controller.close();
      else controller.enqueue(value.slice());
    },
    cancel: async () => void (await parts.return?.()),
  });
  return new Response(body, { status, headers });
}
