/** A heading, and under it indented code to copy. */
export function block(heading: string, code: string[]): string[] {
  return [heading, ...code.map((line) => `    ${line}`), ''];
}
