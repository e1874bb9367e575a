// Small changes to a million keys, over Miniflare's S3 API, beside packing and uploading everything again.
import { setTimeout } from 'node:timers/promises';
import { pack, update, upload } from '../../packer/index.ts';
import { formatBytes } from '../../shared/amounts.ts';
import { type Row, user, writeRows } from '../support/data.ts';
import { meanOf, startDataCentre } from '../support/data-centre.ts';
import { s3Proxy } from '../support/s3-proxy.ts';
import { useS3Keys } from '../support/workerd.ts';
import { DELAYS, draw, ISOLATES } from './far.ts';
import { type Finding, figure, millisecondsOf } from './measure.ts';
import { type DataSet, pathOf } from './sets.ts';

const URL = 'r2://archives/a.pds';
const REVALIDATE_SECONDS = 10;

type Cost = Record<'ms' | 'sent' | 'read', number>;

export async function updates(set: DataSet, dense: boolean): Promise<Finding[]> {
  const { name, keys } = set;
  useS3Keys();
  await using centre = await startDataCentre(ISOLATES, { vars: DELAYS });
  await using proxy = await s3Proxy(centre.s3Endpoint);
  const { endpoint, traffic } = proxy;
  const [rows, file] = [pathOf(name, 'jsonl'), pathOf(name, 'again.pds')];
  async function costOf(work: () => Promise<unknown>): Promise<Cost> {
    Object.assign(traffic, { sent: 0, read: 0 });
    const ms = await millisecondsOf(work);
    return { ms, sent: traffic.sent, read: traffic.read };
  }
  /** Every hundredth record has that many words. */
  function sendAll(url: string, words: number): Promise<Cost> {
    writeRows(
      Array.from({ length: keys }, (_, i) => user(i, i % 100 === 0 ? words : 0)),
      rows,
    );
    return costOf(async () => upload((await pack(rows, file, { dense })).output, url, { endpoint }));
  }
  function change(count: number, words: number): Promise<Cost> {
    const changes: Row[] = Array.from({ length: count }, (_, i) => user(i * (keys / count), words));
    return costOf(() => update(URL, changes, { endpoint }));
  }
  const whole = await sendAll(URL, 0);

  // Changes go to rows with even numbers, and questions to odd ones.
  const questions = draw(keys, 'uniform', 3000)
    .map((i) => user(i | 1))
    .map(({ key, json }) => ({ path: `/a/${key.join('/')}`, json }));
  await centre.askAll(questions.slice(0, 2000), ISOLATES);
  const first = await change(10, 1);
  await setTimeout(1000 * REVALIDATE_SECONDS);
  const rounds = meanOf(await centre.askAll(questions.slice(2000), ISOLATES), 'rounds');
  const second = await change(10, 2);
  // It is held beside a pack of the very records that it leaves.
  const [scattered, again] = [await change(keys / 100, 3), await sendAll('r2://archives/again.pds', 3)];
  return [
    {
      measure: `**packing and uploading a million keys${dense ? ', dense' : ''}**`,
      result: `${formatBytes(whole.sent)} in ${figure(whole.ms / 1000)} s`,
    },
    beside('10 scattered changes, the first to a whole file', first, whole),
    {
      measure: 'the next 1,000 requests, in a warm data centre',
      result: `${rounds.toFixed(3)} storage rounds a request`,
    },
    beside('10 more', second, whole),
    beside('1% of the keys, scattered', scattered, again),
  ];
}

function beside(measure: string, { ms, sent, read }: Cost, whole: Cost): Finding {
  const share = (bytes: number): string => `${figure((100 * bytes) / whole.sent)}% (${formatBytes(bytes)})`;
  return {
    measure,
    result: `sends ${share(sent)}, reads ${share(read)}, in ${figure(ms / whole.ms)} of the time`,
  };
}
