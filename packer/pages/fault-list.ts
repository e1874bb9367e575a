// Gathers faults, so that one build lists many.
import { formatCount } from '../../shared/amounts.ts';

const SHOWN = 20;

export class FaultList {
  count = 0;
  readonly #lines = new Set<string>();

  /** The line is worked out only if it is to be shown. One that is there already doesn't count again. */
  add(line: string | (() => string)): void {
    const { size } = this.#lines;
    if (size < SHOWN) this.#lines.add(typeof line === 'string' ? line : line());
    if (size === SHOWN || this.#lines.size > size) this.count++;
  }

  text(heading: string): string {
    const more = this.count - this.#lines.size;
    return [
      `${heading}:`,
      ...this.#lines,
      ...(more > 0 ? [`and ${formatCount(more, 'more fault')}`] : []),
    ].join('\n  ');
  }
}
