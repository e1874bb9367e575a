// Builds of rendered pages, beside Velite and Astro's content sync. It installs both from the npm registry.
import assert from 'node:assert/strict';
import { existsSync, globSync, readFileSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { filesIn } from '../projects/follow-advice.ts';
import { measured, PDS } from '../support/measured.ts';
import { shellIn } from '../support/shell.ts';
import { type Finding, figure, interleave } from './measure.ts';
import { FOLDER } from './sets.ts';

const PROJECT = resolve(FOLDER, 'markdown');
const [PEERS, COUNT, ROUNDS] = ['velite@0.4.0 astro@7.5.1', 1000, 3];
const { write } = filesIn(PROJECT);

/** None of the three highlights code or copies files. */
const CONFIGS = {
  'package.json': '{ "type": "module" }',
  'velite.config.js': `import { defineConfig, s } from 'velite';
    export default defineConfig({ root: 'pages${COUNT}', markdown: { copyLinkedFiles: false },
      collections: { pages: { name: 'Page', pattern: '**/*.md', schema: s.object({ html: s.markdown(), toc: s.toc(), excerpt: s.excerpt() }) } } });`,
  'astro.config.js': 'export default { markdown: { syntaxHighlight: false } };',
  'src/content.config.js': `import { defineCollection } from 'astro:content'; import { glob } from 'astro/loaders';
    export const collections = { pages: defineCollection({ loader: glob({ pattern: '**/*.md', base: 'pages${COUNT}' }) }) };`,
};

/** `content` is a folder of real Markdown pages. */
export async function markdownBuilds(content: string): Promise<Finding[]> {
  for (const [name, text] of Object.entries(CONFIGS))
    if (name !== 'package.json' || !existsSync(join(PROJECT, name))) write(name, text);
  if (!existsSync(join(PROJECT, 'node_modules/velite')))
    shellIn(PROJECT, [])(`npm install ${PEERS} --no-audit --no-fund`);
  for (const count of [COUNT / 10, COUNT]) writeCopies(content, count);

  const peer =
    (command: string, ...caches: string[]) =>
    async (): Promise<number> => {
      for (const cache of caches) rmSync(join(PROJECT, cache), { recursive: true, force: true });
      return (
        await measured([
          'env',
          '-C',
          PROJECT,
          'ASTRO_TELEMETRY_DISABLED=1',
          process.execPath,
          ...`node_modules/.bin/${command}`.split(' '),
        ])
      ).seconds;
    };
  const { ours, tenth, velite, astro } = await interleave(ROUNDS, {
    tenth: () => firstBuild(COUNT / 10, false),
    ours: () => firstBuild(COUNT, false),
    velite: peer('velite build', '.velite'),
    astro: peer('astro sync', '.astro', 'node_modules/.astro'),
  });
  assert.equal(JSON.parse(readFileSync(join(PROJECT, '.velite/pages.json'), 'utf8')).length, COUNT);

  const first = await firstBuild(COUNT, true);
  const { edited } = await interleave(ROUNDS, {
    edited(round) {
      write(`pages${COUNT}/edited.md`, `\`\`\`js\nconst round = ${round};\n\`\`\``);
      return build();
    },
  });
  const beside = (one: number, other: number): string =>
    `${figure(one / other)} (${figure(one)} and ${figure(other)} s)`;
  return [
    { measure: "Velite's time over ours", result: beside(velite, ours) },
    { measure: "the time of Astro's content sync over ours", result: beside(astro, ours) },
    { measure: 'our time for 1,000 pages over that for 100', result: beside(ours, tenth) },
    { measure: 'with `highlight`, a build after one edit over the first', result: beside(edited, first) },
  ];
}

/** Each copy differs in every block of code, so no cache can spare it. */
function writeCopies(content: string, count: number): void {
  rmSync(join(PROJECT, `pages${count}`), { recursive: true, force: true });
  const names = globSync('**/*.md', { cwd: content }).sort();
  for (let i = 0; i < count; i++) {
    const [name, copy] = [names[i % names.length], Math.floor(i / names.length)];
    const text = readFileSync(join(content, name), 'utf8').replace(/^```\w.*\n/gm, `$&// ${copy}\n`);
    write(`pages${count}/${copy}/${name}`, `${text}\nCopy ${copy}.\n`);
  }
}

function firstBuild(count: number, highlight: boolean): Promise<number> {
  rmSync(join(PROJECT, '.pds'), { recursive: true, force: true });
  const pages = {
    input: `pages${count}`,
    content: true,
    markdown: { onBrokenLink: 'warn', components: true, highlight },
  };
  write('pds.config.js', `export default ${JSON.stringify({ archives: { pages } })};`);
  return build();
}

async function build(): Promise<number> {
  return (await measured([...PDS, 'build', '--config', join(PROJECT, 'pds.config.js')])).seconds;
}
