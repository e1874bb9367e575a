// pds-edge, for Node.
export * from '../shared/public.ts';
export { type ArchiveConfig, type Config, defineConfig } from './commands/build/config.ts';
export { type LinkOptions, type LinkSummary, link } from './commands/link/link.ts';
export type { Receipt } from './commands/link/receipt.ts';
export { type StageOptions, stage } from './commands/link/stage.ts';
export { openEntries } from './commands/open-entries.ts';
export type { PackOptions } from './commands/pack/options.ts';
export { type PackSummary, pack } from './commands/pack/pack.ts';
export { type KeyTree, PDS, type PdsOptions } from './commands/pds/pds.ts';
export type { UpdateOptions } from './commands/update/options.ts';
export { type UpdateSummary, update } from './commands/update/update.ts';
export { type UploadOptions, type UploadSummary, upload } from './commands/upload/upload.ts';
export type { PackEntry } from './inputs/entries.ts';
export type { TransformContext } from './inputs/refine/options.ts';
export type { Progress } from './job.ts';
export type { MarkdownOptions } from './pages/options.ts';
export { type OpenOptions, openArchive } from './reader/open.ts';
