// A loader for Turbopack, which gives the app a stand-in for each archive's module.
import { basename } from 'node:path';
import { standInFor } from '../commands/build/next-worker.ts';

export default function load(this: { resourcePath: string }, source: string): string {
  const name = basename(this.resourcePath, '.js');
  return name.includes('.') ? source : standInFor(name, this.resourcePath);
}
