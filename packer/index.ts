// pds-edge, for Node.
export * from '../shared/public.ts';
export type { PackEntry } from './inputs/entries.ts';
export type { Progress } from './job.ts';
export { type OpenOptions, openArchive } from './open.ts';
export { type PackOptions, type PackSummary, pack } from './pack.ts';
export { type KeyTree, PDS, type PdsOptions } from './pds.ts';
export { type UpdateOptions, type UpdateSummary, update } from './update/update.ts';
export { type UploadOptions, type UploadSummary, upload } from './upload/upload.ts';
