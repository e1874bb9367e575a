// A folder of 10,000 Markdown pages.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { user } from '../support/data.ts';
import { FOLDER } from './sets.ts';

export const PAGES = resolve(FOLDER, 'pages');

export function writePage(i: number, title: string): void {
  const { plan, note } = JSON.parse(user(i, 300).json);
  mkdirSync(join(PAGES, `${i % 100}`), { recursive: true });
  writeFileSync(join(PAGES, `${i % 100}/${i}.md`), `---\ntitle: ${title}\ntags: [${plan}]\n---\n${note}\n`);
}

export async function writePages(): Promise<void> {
  for (let i = 0; i < 10_000; i++) writePage(i, `Page ${i}`);
  // A file that has only just changed is read at every pack.
  await setTimeout(2000);
}
