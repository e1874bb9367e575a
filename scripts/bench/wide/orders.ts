// Generated orders, in each form that the wide benchmark reads. No other benchmark has them.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { flatCities, randomFrom } from '../../support/data.ts';

const STATES = ['open', 'paid', 'sent', 'returned', 'lost'];
/** A folder has this share of the records. */
const FILE_SHARE = 1 / 30;

interface Order {
  id: string;
  city: string;
  state: string;
  total: number;
  placed: string;
  note: string;
}

export function writeOrders(folder: string, count: number): void {
  const [random, names] = [randomFrom(count), Array.from(flatCities(), ({ name }) => String(name))];
  const place = (): string => names[random(5000) * 27];
  const orders = Array.from(
    { length: count },
    (_, i): Order => ({
      id: `${random(36 ** 4).toString(36)}-${i.toString(36)}`,
      city: place(),
      state: STATES[random(STATES.length)],
      total: random(1e6) / 100,
      placed: new Date(17e11 + 1000 * random(5e7)).toISOString(),
      note: [`By way of ${place()}, and then ${place()}`, `Ring "twice" in ${place()}`, 'None', ''][
        random(4)
      ],
    }),
  );
  const write = (name: string, text: string | Uint8Array): void => {
    mkdirSync(join(folder, name, '..'), { recursive: true });
    writeFileSync(join(folder, name), text);
  };
  const linesOf = (some: Order[]): string => some.map((order) => `${JSON.stringify(order)}\n`).join('');
  const cell = (value: unknown): string =>
    /[",]/.test(String(value)) ? `"${String(value).replaceAll('"', '""')}"` : String(value);
  write('orders.jsonl', linesOf(orders));
  write('orders.jsonl.gz', gzipSync(linesOf(orders)));
  write('orders.json', JSON.stringify(orders, null, 1));
  write('object.json', JSON.stringify(Object.fromEntries(orders.map((order) => [order.id, order]))));
  write('kv.json', JSON.stringify(orders.map((order) => ({ key: order.id, value: JSON.stringify(order) }))));
  write(
    'orders.csv',
    [Object.keys(orders[0]), ...orders.map(Object.values)].map((row) => `${row.map(cell)}\n`).join(''),
  );
  for (const [name, step] of Object.entries({ ten: count / 10, many: 100 }))
    write(
      `${name}.jsonl`,
      linesOf(orders.filter((_, i) => i % step === 0).map((order) => ({ ...order, state: 'new' }))),
    );
  for (const [i, order] of orders.slice(0, count * FILE_SHARE).entries()) {
    const [name, fields] = [
      `${i % 30}/${order.id}`,
      Object.entries(order)
        .map(([field, value]) => `${field}: ${JSON.stringify(value)}\n`)
        .join(''),
    ];
    const text = Array.from({ length: 40 }, () => `From ${place()} to ${place()}.`).join(' ');
    write(`json/${name}.json`, JSON.stringify(order, null, 2));
    write(`yaml/${name}.yaml`, fields);
    write(`toml/${name}.toml`, fields.replace(/^(\w+): /gm, '$1 = '));
    write(`pages/${name}.md`, `---\n${fields}---\n${text}\n`);
    write(`site/${name}.html`, `<h1>${order.city}</h1><p>${text}`);
  }
  write('key.txt', orders[count / 2].id);
}
