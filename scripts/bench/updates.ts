// Small changes to a million keys, over Miniflare's S3 API, beside packing and uploading everything again.
import { setTimeout } from 'node:timers/promises';
import { pack, update, upload } from '../../packer/index.ts';
import { formatBytes } from '../../shared/amounts.ts';
import { type Row, user, users, writeRows } from '../support/data.ts';
import { meanOf, startDataCentre } from '../support/data-centre.ts';
import { s3Proxy } from '../support/s3-proxy.ts';
import { useS3Keys } from '../support/workerd.ts';
import { DELAYS, draw, ISOLATES } from './far.ts';
import { type Finding, figure, millisecondsOf } from './measure.ts';
import { type DataSet, pathOf } from './sets.ts';

const URL = 'r2://archives/a.pds';
const REVALIDATE_SECONDS = 10;

export async function updates(set: DataSet, dense: boolean): Promise<Finding[]> {
  const [{ name, keys }, pds] = [set, dense ? set.dense : set.pds];
  useS3Keys();
  await using centre = await startDataCentre(ISOLATES, { vars: DELAYS });
  await using proxy = await s3Proxy(centre.s3Endpoint);
  const { endpoint, traffic } = proxy;
  const [rows, file] = [pathOf(name, 'jsonl'), pathOf(name, 'again.pds')];
  writeRows(users(keys), rows);
  const wholeMs = await millisecondsOf(async () =>
    upload((await pack(rows, file, { dense })).output, URL, { endpoint }),
  );

  // Changes go to rows with even numbers, and questions to odd ones.
  const questions = draw(keys, 'uniform', 3000)
    .map((i) => user(i | 1))
    .map(({ key, json }) => ({ path: `/a/${key.join('/')}`, json }));
  await centre.askAll(questions.slice(0, 2000), ISOLATES);
  const share = (bytes: number): string => `${figure((100 * bytes) / pds.length)}% (${formatBytes(bytes)})`;
  async function change(measure: string, count: number, words: number): Promise<Finding> {
    const changes: Row[] = Array.from({ length: count }, (_, i) => user(i * (keys / count), words));
    Object.assign(traffic, { sent: 0, read: 0 });
    const ms = await millisecondsOf(() => update(URL, changes, { endpoint }));
    return {
      measure,
      result: `sends ${share(traffic.sent)}, reads ${share(traffic.read)}, in ${figure(ms / wholeMs)} of the time`,
    };
  }
  const first = await change('10 scattered changes, the first to a whole file', 10, 1);
  await setTimeout(1000 * REVALIDATE_SECONDS);
  const rounds = meanOf(await centre.askAll(questions.slice(2000), ISOLATES), 'rounds');
  return [
    {
      measure: `**packing and uploading a million keys${dense ? ', dense' : ''}**`,
      result: `${formatBytes(pds.length)} in ${figure(wholeMs / 1000)} s`,
    },
    first,
    {
      measure: 'the next 1,000 requests, in a warm data centre',
      result: `${rounds.toFixed(3)} storage rounds a request`,
    },
    await change('10 more', 10, 2),
    await change('1% of the keys, scattered', keys / 100, 3),
  ];
}
