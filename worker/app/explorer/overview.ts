// The archive as a whole: its figures, and where its bytes go.

import { html } from 'hono/html';
import { formatBytes, formatCount, withCommas } from '../../../shared/amounts.ts';
import { formatKey } from '../../../shared/key.ts';
import { type ArchiveInfo, sectionShares } from '../../../shared/table/table.ts';
import type { Markup } from './document.ts';
import type { ViewLinks } from './links.ts';

export function overview(info: ArchiveInfo, links: ViewLinks): Markup {
  const sections = sectionShares(info);
  // The policy forbids style attributes, so the widths are SVG attributes.
  const bars = sections.map(({ name, share }, i) => {
    const before = sections.slice(0, i).reduce((sum, section) => sum + section.share, 0);
    return html`<rect class="${name}" x="${before.toFixed(5)}" width="${share.toFixed(5)}" height="1"/>`;
  });
  const legend = sections.map(
    ({ name, bytes, percent }) =>
      html`<li><svg width="12" height="12" aria-hidden="true"><rect class="${name}" width="12" height="12" rx="3"/></svg>${name} <span class="dim">${formatBytes(bytes)}, ${percent}</span></li>`,
  );
  const from = info.jsonBytes !== null && `, from ${formatBytes(info.jsonBytes)} of JSON`;
  const indexes = (info.indexes ?? []).map(
    ({ folder, fields, entries }) =>
      html`<p>Index <a href="${links.view(folder)}">${formatKey(folder)}</a> <span class="dim">by ${fields.join(', ')} · ${withCommas(entries)} ${entries === 1 ? 'entry' : 'entries'}</span></p>`,
  );
  return html`<p>${formatCount(info.keyCount, 'key')} in ${formatBytes(info.size)}${from} <span class="dim">· ${info.dense ? 'dense' : info.mode} · version ${info.version}</span></p>
<svg class="bar" viewBox="0 0 1 1" preserveAspectRatio="none" role="img" aria-label="The archive's bytes by section">${bars}</svg>
<ul class="legend">${legend}</ul>${indexes}`;
}
