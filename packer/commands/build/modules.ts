// Writes the modules that an app imports. For the archive NAME, in the output's folder:
//
//   NAME.js, NAME.d.ts    what the app imports, and its types
//   NAME.bin              the archive, or its head
//   NAME.workerd.js       those bytes for wrangler and Cloudflare's Vite plugin, which import a .bin file at no cost
//   NAME.base64.js        the same for every other bundler, and for Node
//                         (for a published archive, a Worker gets neither, and Node reads NAME.bin)
//   package.json          its `imports` choose between those two, and give browsers neither

import { readFileSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { ALL_STEMMERS } from '../../../shared/derived/search/all-stemmers.ts';
import type { ModuleSettings } from '../../../worker/runtime/generated.ts';
import { columnSettingsFrom } from '../../derived/columns/settings.ts';
import { searchSettingsFrom } from '../../derived/search/settings.ts';
import { writeIfChanged } from '../../files/write-if-changed.ts';
import { filesFolderIn } from '../../pages/shipping.ts';
import { OUTPUT_FOLDER } from './places.ts';
import type { ArchivePlan } from './project.ts';
import { digestOfPaths } from './stamp.ts';

export const BYTES_PREFIX = '#pds-edge/';
export const SERVER_ONLY =
  'holds the whole archive, so only server code may import it. Read it in a loader, an endpoint or a server component, and pass the result to the browser';

export const NOTE = '// Made by `pds build`. An edit here is lost at the next build.\n';
const ENDINGS = ['.js', '.d.ts', '.workerd.js', '.base64.js'];

const IMPORTS = {
  [`${BYTES_PREFIX}*`]: {
    workerd: './*.workerd.js',
    node: './*.base64.js',
    worker: './*.base64.js',
    browser: './server-only.browser.js',
    default: './*.base64.js',
  },
};

export function base64ModuleOf(root: string, name: string): string {
  return join(root, OUTPUT_FOLDER, `${name}.base64.js`);
}

/** All but the bytes. These come before the pack, so that an app has its types even while its data has a mistake. */
export function writeModule(
  config: string,
  { name, references, options, publish }: ArchivePlan,
  assets: Pick<ModuleSettings, 'binding' | 'assetsPaths'>,
  binding = 'BUCKET',
): void {
  const targets = [...new Set(Object.values(references))];
  const imports = targets.map((target, i) => `import * as target${i} from './${target}.js';\n`).join('');
  const openers = Object.entries(references).map(
    ([field, target]) =>
      `[${JSON.stringify(field)}, (options) => target${targets.indexOf(target)}.open(options)]`,
  );
  const search = searchSettingsFrom(options);
  const stemmed = [
    ...new Set(search?.locales?.map(([, language]) => language) ?? [search?.language ?? 'en']),
  ].filter((language) => language in ALL_STEMMERS);
  const stemmers = stemmed
    .map(
      (code) =>
        `import * as ${code} from 'pds-edge/stemmers/${code}';\naddStemmers({ ${code}: async () => ${code} });\n`,
    )
    .join('');
  const queries = [
    ...(search ? [['searching', `${stemmers && 'addStemmers, '}searching`, 'search']] : []),
    ...(columnSettingsFrom(options) ? [['finding', 'finding', 'find']] : []),
  ];
  const queryImports = queries
    .map(([, names, entry]) => `import { ${names} } from 'pds-edge/runtime/${entry}';\n`)
    .join('');
  const published = publish ? ` ?? ${JSON.stringify({ binding, objectKey: publish.target.key })}` : '';
  const write = (file: string, text: string): void =>
    writeIfChanged(join(dirname(config), OUTPUT_FOLDER, file), text);
  write('package.json', `${JSON.stringify({ private: true, type: 'module', imports: IMPORTS }, null, 2)}\n`);
  // No package has this name, so any bundler stops, and prints it.
  write(
    'server-only.browser.js',
    `${NOTE}export { default, folder } from 'pds-edge-server-only/A module in .pds ${SERVER_ONLY}';\n`,
  );

  write(
    `${name}.js`,
    `${NOTE}import { opener } from 'pds-edge/runtime';
${queryImports}import bytes, { folder } from '${BYTES_PREFIX}${name}';
${imports}${stemmers}
const archive = bytes${published};
export const open = opener(archive, { ...${JSON.stringify(assets)}, folder, queries: [${queries.map(([own]) => own).join(', ')}], references: [${openers.join(', ')}] });
export default archive;
`,
  );
  write(
    `${name}.d.ts`,
    `${NOTE}import type { Archive, FieldsIn, OpenOptions, ${publish ? 'Published, ' : ''}ReferencesIn, StoredIn } from 'pds-edge/runtime';
import type config from ${JSON.stringify(`../${basename(config).replace(/ts$/, 'js')}`)};

/** The type of the archive's values. */
export type Value = StoredIn<typeof config, '${name}'>;

/** The fields that \`find\` may use. */
export type Field = FieldsIn<typeof config, '${name}'>;

/** Opens the archive. Call it in each request: that costs no read. */
export function open(options?: OpenOptions): Promise<Archive<Value, Field, ReferencesIn<typeof config, '${name}'>>>;

/** For \`createApp({ bundled })\`. */
declare const archive: ArrayBuffer${publish ? ' | Published' : ''};
export default archive;
`,
  );
}

/** `hasFiles` tells that the output is a head. Under `wrangler dev`, a Worker bundles even a published archive. */
export function writeBytesModules(
  { name, root, output, publish }: ArchivePlan,
  hasFiles: boolean,
  isForDev: boolean,
): void {
  const bytes =
    publish && !isForDev ? 'export default undefined;' : `export { default } from './${name}.bin';`;
  writeIfChanged(workerdModuleOf(root, name), `${NOTE}${bytes}\nexport const folder = undefined;\n`);
  // The digest tells a dev server that there is a new build.
  const [loader, call] = publish
    ? ['fromDisk', `(${JSON.stringify(output)}); // ${isForDev ? digestOfPaths([output], '') : 'for Node'}`]
    : ['fromBase64', `('${readFileSync(output, 'base64')}');`];
  writeIfChanged(
    base64ModuleOf(root, name),
    `${NOTE}import { ${loader} } from 'pds-edge/runtime';

export default ${loader}${call}
export const folder = ${hasFiles ? JSON.stringify(dirname(output)) : undefined};
`,
  );
}

function workerdModuleOf(root: string, name: string): string {
  return join(root, OUTPUT_FOLDER, `${name}.workerd.js`);
}

/** For an archive that the config no longer has, so that an import of it fails and doesn't give old data. */
export function removeModule(root: string, name: string): void {
  for (const ending of [...ENDINGS, '.bin', '.bin.parts', '.bin.stamp', '.bin.memory', '.bin.cache'])
    rmSync(join(root, OUTPUT_FOLDER, name + ending), { recursive: true, force: true });
}

/** All that a build of the archive writes, but for what it notes for the next. */
export function outputsOf({ name, output, options: { assets }, hasModule, root }: ArchivePlan): string[] {
  return [
    output,
    `${output}.parts`,
    ...(assets ? [join(assets, `${basename(output)}.parts`), filesFolderIn(assets, name)] : []),
    ...(hasModule ? [base64ModuleOf(root, name), workerdModuleOf(root, name)] : []),
  ];
}
