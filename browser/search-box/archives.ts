// For a box that reads an archive by itself.
import type { Archive } from '../../shared/reader/archive.ts';
import type { ArchiveSearch } from './element.ts';

export function searchWith(open: (url: string) => Promise<Archive>): ArchiveSearch {
  const archives = new Map<string, Promise<Archive>>();
  return async (url, query, limit, signal) => {
    const opening = archives.get(url) ?? open(url);
    archives.set(url, opening);
    // After a failure, or a wait that was too long, the next search starts afresh.
    opening.catch(() => archives.delete(url));
    signal.addEventListener('abort', () => signal.reason?.name === 'TimeoutError' && archives.delete(url));
    return (await opening).search(query, { limit });
  };
}
