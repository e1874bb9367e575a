// Writes HTML.

export const VOID = new Set('area base br col embed hr img input link meta source track wbr'.split(' '));
const ESCAPES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

export function escapeHtml(text: string, marks = /[&<>]/g): string {
  return text.replace(marks, (mark) => ESCAPES[mark]);
}

export function escapeAttribute(text: string): string {
  return escapeHtml(text, /[&"<>]/g);
}

export function openingTagOf(tag: string, props: Record<string, unknown> = {}): string {
  let html = `<${tag}`;
  for (const name in props)
    html += props[name] === true ? ` ${name}` : ` ${name}="${escapeAttribute(String(props[name]))}"`;
  return `${html}>`;
}
