// Draws a cold lookup's time and bytes against the number of keys, on logarithmic axes.
import type { ColdCost, ColdCosts } from './lookups.ts';

const SERIES = [
  { name: 'ours', label: 'pds-edge', colour: '#1a66c9' },
  { name: 'pmtiles', label: 'PMTiles', colour: '#b85c00' },
  { name: 'obvious', label: 'parse the whole index', colour: '#6e7781' },
] as const;
const PLOT = { top: 70, width: 300, height: 220 };

interface Panel {
  field: keyof ColdCost;
  title: string;
  left: number;
  label(value: number): string;
}

const PANELS: Panel[] = [
  {
    field: 'ms',
    title: 'Time, with the bytes in memory',
    left: 80,
    label: (ms) => (ms < 1000 ? `${ms} ms` : `${ms / 1000} s`),
  },
  {
    field: 'bytes',
    title: 'Bytes fetched',
    left: 490,
    label: (n) => (n < 1e6 ? `${n / 1e3} kB` : `${n / 1e6} MB`),
  },
];

function panel({ field, title, left, label }: Panel, costs: ColdCosts[]): string[] {
  const logs = costs.flatMap((cost) =>
    SERIES.flatMap(({ name }) => (cost[name] ? [Math.log10(cost[name][field])] : [])),
  );
  const [low, high] = [Math.floor(Math.min(...logs)), Math.ceil(Math.max(...logs))];
  // The sets grow by factors of ten, so equal steps make a logarithmic axis.
  const x = (i: number): number => left + (PLOT.width * i) / (costs.length - 1);
  const y = (log: number): number => Math.round(PLOT.top + (PLOT.height * (high - log)) / (high - low));
  const parts = [`<text x="${left}" y="${PLOT.top - 14}" font-weight="600">${title}</text>`];
  for (let log = low; log <= high; log++) {
    parts.push(
      `<path d="M${left} ${y(log)}h${PLOT.width}" stroke="#d8dee4"/>`,
      `<text x="${left - 12}" y="${y(log) + 4}" text-anchor="end">${label(Number(`1e${log}`))}</text>`,
    );
  }
  for (const [i, { set }] of costs.entries()) {
    parts.push(
      `<text x="${x(i)}" y="${PLOT.top + PLOT.height + 22}" text-anchor="middle">${set.name}</text>`,
    );
  }
  for (const { name, colour } of SERIES) {
    const points = costs.flatMap((cost, i) => (cost[name] ? [[x(i), y(Math.log10(cost[name][field]))]] : []));
    parts.push(
      `<polyline points="${points.join(' ')}" fill="none" stroke="${colour}" stroke-width="2"/>`,
      ...points.map(([cx, cy]) => `<circle cx="${cx}" cy="${cy}" r="4" fill="${colour}"/>`),
    );
  }
  return parts;
}

export function chart(costs: ColdCosts[]): string {
  const legend = SERIES.map(
    ({ label, colour }, i) =>
      `<text x="${400 + 110 * i}" y="26" fill="${colour}" font-weight="600">● ${label}</text>`,
  );
  return [
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 860 330" font-family="system-ui, sans-serif" font-size="13" fill="#1f2328">',
    '<title>The cost of a cold lookup against the number of keys</title>',
    '<rect width="860" height="330" fill="#fff"/>',
    '<text x="16" y="26" font-size="15" font-weight="600">One cold lookup: lower is better</text>',
    ...legend,
    ...PANELS.flatMap((one) => panel(one, costs)),
    '</svg>\n',
  ].join('\n');
}
