// The marks by which a page's author keeps it out of sight. People spell them in many ways, and all of those must work.

const [ON, OFF] = [/^(true|yes|y|on|1)$/i, /^(false|no|n|off|0|null|)$/i];

/** Undefined if the value is neither. */
export function switchIn(value: unknown): boolean | undefined {
  const text = typeof value === 'object' && value ? 'neither' : String(value ?? '').trim();
  return ON.test(text) ? true : OFF.test(text) ? false : undefined;
}

/** The values of the members that have this name in any case, as Hugo reads them. */
export function membersNamed(name: string, object: unknown): unknown[] {
  if (typeof object !== 'object' || object === null) return [];
  const members: unknown[] = [];
  for (const own in object)
    if (own.length === name.length && own.toLowerCase() === name)
      members.push((object as Record<string, unknown>)[own]);
  return members;
}

/** Whether a value, or its front matter, asks not to be found. In doubt, it does. */
export function isNoindex(value: unknown): boolean {
  if (Array.isArray(value)) return value.some(isNoindex);
  return [value, Object(value).data].some(
    (object) =>
      membersNamed('noindex', object).some((mark) => switchIn(mark) !== false) ||
      membersNamed('robots', object).some((mark) =>
        /\bnoindex\b(?!":false)|"index":false/i.test(
          JSON.stringify(mark ?? '', (_, one) => (typeof one === 'bigint' ? 0 : one)),
        ),
      ),
  );
}
