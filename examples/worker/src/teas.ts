import type { Archive } from 'pds-edge';
import type { Value as Tea } from '../.pds/site.js';

export async function describeTea(teas: Archive<Tea>, name: string): Promise<string | undefined> {
  const tea = await teas.get([name]);
  return tea && `${tea.name}, from ${tea.origin}, costs ${tea.price}. ${tea.note}`;
}
