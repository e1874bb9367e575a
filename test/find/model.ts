// Random records and queries, and a plain filter that answers those. It shares no code with the product, but for foldKey.
import { foldKey } from '../../packer/index.ts';
import { randomFrom } from '../../scripts/support/data.ts';

export const OPTIONS = {
  key: 'id:path',
  find: ['name', 'size', 'on', 'when', 'tags', 'info.level', 'parts.n', 'days'],
  point: 'lat,lon',
  search: 'text',
  searchLanguage: 'none',
};
const NAMES = [
  'São',
  'Sao',
  'sao',
  'SAO',
  'a1',
  'a01',
  'a2',
  'a10',
  'a10b',
  'A9',
  '',
  'é',
  'Zoë',
  'x y',
  'x-y',
  '日本',
  'ß',
  'ss',
  '10',
  '9',
];
const DATES = [
  '2026-01-01',
  '2026-01-01T00:00:00Z',
  '2025-12-31T19:00-05:00',
  '2026-01-01T01:00:00+02:00',
  '2026-01-01T00:30:00.500Z',
  '1969-07-20T20:17:40Z',
  '2026-03-01T00:00:00+14:00',
  '2026-02-28T23:00:00-12:00',
];
const PLACES = [
  [90, 0],
  [90, 120],
  [-90, 30],
  [89.99, 170],
  [89.99, -10],
  [0, 180],
  [0, -180],
  [10, 179.9],
  [10, -179.9],
  [0, 0],
];
const WORDS = 'red green blue tea team teapot cup pot'.split(' ');
const FOLDERS = ['a', 'a/b', 'c', 'é/%2f', 'z'];
const KINDS = {
  name: 'text',
  size: 'number',
  on: 'boolean',
  when: 'date',
  tags: 'text',
  'info.level': 'number',
  'parts.n': 'number',
  days: 'date',
};

export function generator(seed, variety = 30) {
  const random = randomFrom(seed);
  const pick = (list) => list[random(list.length)];
  const some = (make, most) => Array.from({ length: random(most + 1) }, make);
  const sample = (field) =>
    ({
      text: () => (random(3) ? pick(NAMES) : pick(NAMES) + random(variety)),
      number: () => (random(variety) - 5) / pick([1, 1, 4]),
      boolean: () => random(2) === 0,
      date: () => (random(3) ? pick(DATES) : new Date(1767225600000 + 36e5 * random(variety)).toISOString()),
    })[KINDS[field]]();
  const sparse = (make) =>
    [() => undefined, () => null][random(8)]?.() ?? (random(4) ? make() : pick([undefined, null]));
  const place = () => (random(3) ? [(random(18e5) - 9e5) / 1e4, (random(36e5) - 18e5) / 1e4] : pick(PLACES));
  const id = (count) => (random(20) ? `${pick(FOLDERS)}/${random(count)}` : pick(FOLDERS));

  const record = (key) => {
    const [lat, lon] = random(6) ? place() : [pick([null, undefined, 5])];
    return JSON.parse(
      JSON.stringify({
        id: key,
        name: sparse(() => sample('name')),
        size: sparse(() => sample('size')),
        on: sparse(() => sample('on')),
        when: sparse(() => (random(12) ? sample('when') : '')),
        tags: sparse(() =>
          random(5) ? some(() => (random(12) ? sample('tags') : null), 4) : sample('tags'),
        ),
        days: sparse(() => some(() => sample('days'), 3)),
        info: sparse(() => ({ level: sparse(() => sample('info.level')), note: 'n' })),
        parts: sparse(() => some(() => ({ n: sample('parts.n') }), 2)),
        text: some(() => pick(WORDS), 4).join(' '),
        lat,
        lon,
      }),
    );
  };

  const condition = (field) => {
    const [value, list] = [() => sample(field), () => some(() => sample(field), 3)];
    const operators = {
      any: list,
      all: () => some(value, 2),
      not: () => (random(2) ? value() : list()),
      exists: () => random(2) === 0,
      ...(KINDS[field] !== 'boolean' && { gt: value, gte: value, lt: value, lte: value }),
      ...(['text', 'date'].includes(KINDS[field]) && {
        prefix: () => value().slice(0, 1 + random(KINDS[field] === 'date' ? 9 : 3)),
      }),
    };
    const names = [pick(Object.keys(operators)), ...some(() => pick(Object.keys(operators)), 1)];
    return [value, list][random(5)]?.() ?? Object.fromEntries(names.map((name) => [name, operators[name]()]));
  };
  const where = (depth) =>
    Object.fromEntries(
      some(() => {
        const field = pick(OPTIONS.find);
        return depth < 2 && random(6) === 0
          ? ['$or', some(() => where(depth + 1), 3)]
          : [field, condition(field)];
      }, 2),
    );
  const query = () => {
    const [lat, lon] = place();
    const sometimes = (period, part) => random(period) === 0 && part;
    return {
      where: where(0),
      facets: some(() => pick(OPTIONS.find), 3),
      sort: some(() => pick(['', '-']) + pick(OPTIONS.find), 2),
      offset: pick([0, 0, 3, random(variety * 10)]),
      limit: pick([0, 1, 5, 20, 1000]),
      ...sometimes(4, { facetLimit: random(4) }),
      ...sometimes(4, { folder: pick([...FOLDERS, 'b', 'a/1']) }),
      ...sometimes(4, { near: { lat, lon, ...sometimes(2, { within: pick([0, 3e4, 1e6, 9e6, 3e7]) }) } }),
      ...sometimes(5, {
        search: `${[pick(WORDS), ...some(() => pick(WORDS), 1)].join(' ')}${pick(['', ' '])}`,
      }),
      ...sometimes(3, { select: some(() => pick([...OPTIONS.find, ...OPTIONS.find, 'text']), 3) }),
    };
  };
  return { random, id, record, query };
}

const order = (a, b) => Number(a > b) - Number(a < b);
const padded = (text) => foldKey(text).replace(/\d+/g, (digits) => digits.padStart(20, '0'));
const keyOf = (field, value) =>
  KINDS[field] === 'text' ? padded(value) : KINDS[field] === 'date' ? Date.parse(value) : Number(value);
const identityOf = (field, value) => (KINDS[field] === 'date' ? Date.parse(value) : value);

function itemsOf(record, field) {
  const items = field
    .split('.')
    .reduce((values, name) => values.flatMap((value) => value?.[name] ?? []), [record]);
  return items.filter((item) => item !== null && !(KINDS[field] === 'date' && item === ''));
}

export function holds(record, where) {
  return Object.entries(where).every(([field, given]) => {
    if (field === '$or') return given.some((branch) => holds(record, branch));
    const {
      all,
      not = [],
      exists,
      ...each
    } = typeof given === 'object' && !Array.isArray(given) ? given : { any: [given].flat() };
    const items = itemsOf(record, field);
    const isEqual = (a, b) => identityOf(field, a) === identityOf(field, b);
    const has = (value) => items.some((item) => isEqual(item, value));
    const passes = (item, operator, value) => {
      if (operator === 'any') return value.some((one) => isEqual(item, one));
      if (operator === 'prefix') return item.startsWith(value);
      return { gt: [1], gte: [0, 1], lt: [-1], lte: [-1, 0] }[operator].includes(
        order(keyOf(field, item), keyOf(field, value)),
      );
    };
    const tests = Object.entries(each);
    return (
      (!all || (all.length > 0 && all.every(has))) &&
      ![not].flat().some(has) &&
      (exists === undefined || exists === items.length > 0) &&
      (tests.length === 0 ||
        items.some((item) => tests.every(([operator, value]) => passes(item, operator, value))))
    );
  });
}

/** By the angle between two vectors, which is another formula than the product's. */
function metres(a, b) {
  const vector = ({ lat, lon }) => {
    const [north, east] = [lat, lon].map((degrees) => (degrees * Math.PI) / 180);
    return [Math.cos(north) * Math.cos(east), Math.cos(north) * Math.sin(east), Math.sin(north)];
  };
  const [u, v] = [vector(a), vector(b)];
  const [apart, together] = [-1, 1].map((sign) => Math.hypot(...u.map((x, i) => x + sign * v[i])));
  return Math.round(2 * Math.atan2(apart, together) * 6_371_008.8 * 1000) / 1000;
}

function selected(record, fields) {
  const value = {};
  for (const [name, inner] of fields.map((field) => field.split('.'))) {
    const part = (one) => ({ [inner]: one[inner] });
    if (!inner) value[name] = record[name];
    else if (Array.isArray(record[name])) value[name] = record[name].map(part);
    else if (record[name]?.[inner] !== undefined) value[name] = part(record[name]);
  }
  return value;
}

/** All the matches in order, but that a search's order is only by key here. */
export function expected(
  records,
  { where = {}, folder, near, search, sort = [], facets = [], facetLimit = 100, select },
) {
  const sought = search?.trim().split(' ') ?? [];
  const pool = records.filter(
    (record) =>
      (!folder || `${record.id}/`.startsWith(`${folder}/`)) &&
      (!near || (typeof record.lon === 'number' && metres(record, near) <= (near.within ?? Infinity))) &&
      sought.every((word, i) =>
        record.text
          .split(' ')
          .some(
            (own) =>
              own === word || (i === sought.length - 1 && search.endsWith(word) && own.startsWith(word)),
          ),
      ),
  );
  const sortKeys = (record) => [
    ...sort.flatMap((name) => {
      const field = name.replace('-', '');
      const keys = itemsOf(record, field)
        .map((item) => keyOf(field, item))
        .sort(order);
      return [
        [keys.length === 0, 1],
        [keys.at(name === field ? 0 : -1), name === field ? 1 : -1],
      ];
    }),
    [near && sort.length === 0 ? metres(record, near) : 0, 1],
    [record.id.replaceAll('/', '\0'), 1],
  ];
  const matches = pool
    .filter((record) => holds(record, where))
    .map((record) => ({ record, keys: sortKeys(record) }));
  matches.sort((a, b) => a.keys.map(([key, sign], i) => sign * order(key, b.keys[i][0])).find(Boolean) ?? 0);

  const countsOf = (field) => {
    const { [field]: _, ...others } = where;
    const counts = new Map();
    for (const record of pool.filter((one) => holds(one, others)))
      for (const value of new Set(itemsOf(record, field).map((item) => identityOf(field, item))))
        counts.set(value, (counts.get(value) ?? 0) + 1);
    const place = (value) => (KINDS[field] === 'text' ? padded(value) : value);
    return [...counts]
      .sort(([a, m], [b, n]) => n - m || order(place(a), place(b)) || order(a, b))
      .slice(0, facetLimit);
  };
  return {
    items: matches.map(({ record }) => ({
      id: record.id,
      value: select ? selected(record, select) : record,
      metres: near && metres(record, near),
    })),
    facets: Object.fromEntries(facets.map((field) => [field, countsOf(field)])),
  };
}

export function facetsOf(answer) {
  return Object.fromEntries(
    Object.entries(answer.facets).map(([field, counts]) => [
      field,
      counts.map(({ value, count }) => [identityOf(field, value), count]),
    ]),
  );
}
