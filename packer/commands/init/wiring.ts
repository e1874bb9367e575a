// Works out the edits for each kind of project, and what is left for the user to do.
import { basename, posix } from 'node:path';
import { generalAdvice, readingAdvice, workerAdvice } from './advice.ts';
import { ConfigFile } from './config-file.ts';
import { bindBucket, editConfig } from './edit-config.ts';
import type { Edits } from './edits.ts';
import { type FoundProject, textOf } from './project.ts';
import { configOf, DATA_PATH, type InitPlan, OWN_ASSETS, workerOf } from './templates.ts';
import { CLOUDFLARE_VITE, configFileOf, type Toolchain } from './toolchains.ts';

const NEW_WORKER = 'worker.js';

export interface Wiring {
  /** The project's own folder of static assets, if a large archive's files go there. */
  assets?: string;
  /** The edits that the user must make to their own source. */
  advice: string[];
  /** What the user should know of the edits to the configs. */
  notes: string[];
  /** The last lines to print. `key` is one that the archive has. */
  nextSteps(key: string[] | undefined): string[];
}

/** Fills `edits` with all but pds.config. */
export function wire(plan: InitPlan, project: FoundProject, edits: Edits): Wiring {
  const { toolchain, unknown, pdsConfig } = project;
  if (toolchain && toolchain !== CLOUDFLARE_VITE) return wireFramework(toolchain, plan, project, edits);
  if (!unknown) return wireWorker(plan, project, edits);
  edits.ignore(['/.pds/']);
  return { advice: [], notes: [], nextSteps: () => generalAdvice(pdsConfig, plan) };
}

/** The framework makes the Worker and its assets, so `build` and the assets' folder are not ours to edit. */
function wireFramework(
  framework: Toolchain,
  plan: InitPlan,
  { configFile: file }: FoundProject,
  edits: Edits,
): Wiring {
  let { binding, notes } = { binding: 'BUCKET', notes: [] as string[] };
  if (file && plan.bucket) ({ binding, notes } = bindBucket(file, plan.bucket));
  const [theirs, ours] = framework.main ?? [];
  if (theirs && file?.config.main && posix.normalize(file.config.main) === theirs) file.set(['main'], ours);
  if (file && framework.needsAssetsBinding)
    file.set(['assets', 'binding'], file.config.assets?.binding ?? 'ASSETS');
  if (file) edits.set(file.name, file.text);
  else if (plan.bucket || framework.wranglerConfig) {
    const buckets = plan.bucket && { r2_buckets: [{ binding, bucket_name: plan.bucket }] };
    const config = JSON.stringify({ ...framework.wranglerConfig, ...buckets });
    notes.push(
      `There is no wrangler config yet. To ${plan.bucket ? 'bind the bucket' : 'ship the app'}, make wrangler.jsonc with ${config}`,
    );
  } else if (framework.needsAssetsBinding)
    notes.push(
      'There is no wrangler config yet. In it, set assets.binding to "ASSETS", which an archive over 4 MiB needs.',
    );
  edits.ignore(['/.pds/', ...(plan.bucket ? ['.wrangler/'] : []), ...(framework.ignored ?? [])]);
  return {
    advice: pluginAdvice(framework),
    notes,
    nextSteps: (key) => [
      ...readingAdvice(framework, plan, JSON.stringify(key ?? ['key']).replaceAll('","', '", "')),
      ...commandsFor(plan, framework, '/'),
    ],
  };
}

function wireWorker(plan: InitPlan, project: FoundProject, edits: Edits): Wiring {
  const { main = NEW_WORKER, toolchain } = project;
  const file = project.configFile ?? new ConfigFile('wrangler.toml', configOf(workerName(), main));
  const had = file.config;
  const { binding, assets, notes } = editConfig(file, main, plan, project);
  const keepsAssets = !project.main && (had.assets !== undefined || toolchain !== undefined);
  if (keepsAssets) file.set(['assets', 'binding'], file.config.assets?.binding ?? 'ASSETS');
  if (!project.main)
    edits.create(main, workerOf(plan, binding, keepsAssets ? file.config.assets?.binding : undefined));
  edits.set(file.name, file.text);

  const own = assets === OWN_ASSETS ? undefined : assets;
  const isMirrorSeen = own && !(had.build?.command && project.isBuilt(own));
  edits.ignore([
    ...(project.configFile ? [] : ['node_modules/', '.wrangler/', '.dev.vars']),
    '/.pds/',
    ...(isMirrorSeen ? [posix.join('/', own, `${plan.name}.bin.parts/`)] : []),
  ]);
  if (!project.configFile && !toolchain)
    edits.addScripts(project.manifest, {
      dev: 'wrangler dev',
      deploy: deployCommand(plan).replaceAll('npx ', ''),
    });

  const isBuilt = had.build?.command !== undefined && project.isBuilt(main);
  const base = (project.main || keepsAssets) && !plan.isSite ? DATA_PATH : '';
  return {
    assets: own,
    advice: [
      ...(project.main ? workerAdvice(main, isBuilt, plan, binding, had.assets?.base_path) : []),
      ...(toolchain ? pluginAdvice(toolchain) : []),
    ],
    notes,
    nextSteps: (key) =>
      commandsFor(
        plan,
        toolchain,
        `${base}/${plan.isSite ? '' : (key ?? []).map(encodeURIComponent).join('/')}`,
      ),
  };
}

function pluginAdvice(toolchain: Toolchain): string[] {
  const file = configFileOf(toolchain) as string;
  const source = textOf(file);
  return source.includes(toolchain.entry) ? [] : toolchain.wiring(file, source);
}

function commandsFor(plan: InitPlan, toolchain: Toolchain | undefined, path: string): string[] {
  const { dev, port } = toolchain ?? { dev: 'npx wrangler dev', port: 8787 };

  return [
    `Try it:   ${dev}, and open http://localhost:${port}${path}`,
    `Ship it:  ${deployCommand(plan, toolchain)}`,
    ...(plan.bucket
      ? ['', 'In Workers Builds, set that as the deploy command: its default uploads no data.']
      : []),
  ];
}

function deployCommand(plan: InitPlan, toolchain?: Toolchain): string {
  return [
    ...(toolchain ? [toolchain.build] : []),
    'npx wrangler deploy',
    ...(plan.bucket ? ['npx pds publish'] : []),
  ].join(' && ');
}

function workerName(): string {
  const name = basename(process.cwd())
    .toLowerCase()
    .replace(/[^a-z\d]+/g, '-')
    .slice(0, 54);
  return name.replace(/^-|-$/g, '') || 'my-data';
}
