// Draws each contender's mean latency as a bar, in one group for each workload.
import { meanOf } from '../support/data-centre.ts';
import { CONTENDERS, type FarResult } from './far.ts';

const COLOURS = ['#1a66c9', '#7fb0ee', '#b85c00', '#6e7781'];
const PLOT = { left: 320, top: 48, width: 440, bar: 20, gap: 16 };

export function chart(results: FarResult[]): string {
  const means = results.map(({ samples }) => meanOf(samples, 'ms'));
  const yOf = (i: number): number => PLOT.top + PLOT.bar * i + PLOT.gap * Math.floor(i / CONTENDERS.length);
  const bars = results.flatMap(({ workload, contender }, i) => {
    const [place, y] = [CONTENDERS.indexOf(contender), yOf(i)];
    const width = Math.round((PLOT.width * means[i]) / Math.max(...means));
    return [
      ...(place === 0 ? [`<text x="16" y="${y + 13}" font-weight="600">${workload}</text>`] : []),
      `<text x="${PLOT.left - 8}" y="${y + 13}" text-anchor="end">${contender}</text>`,
      `<rect x="${PLOT.left}" y="${y}" width="${width}" height="${PLOT.bar - 3}" fill="${COLOURS[place]}"/>`,
      `<text x="${PLOT.left + width + 6}" y="${y + 13}">${Math.round(means[i])} ms</text>`,
    ];
  });
  const height = yOf(results.length);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 860 ${height}" font-family="system-ui, sans-serif" font-size="13" fill="#1f2328">`,
    '<title>Mean latency with storage far away</title>',
    `<rect width="860" height="${height}" fill="#fff"/>`,
    '<text x="16" y="26" font-size="15" font-weight="600">Mean latency, with simulated delays of 100 ms to storage and 10 ms to the cache</text>',
    ...bars,
    '</svg>\n',
  ].join('\n');
}
