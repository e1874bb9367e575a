// What the docs promise of an archive's versions. A model is a list of them, newest first.

export const liveOf = (model) => model.find(({ live }) => live);
const isEmpty = ({ rows }) => Object.keys(rows).length === 0;

export function targetOf(model, wanted) {
  if (wanted) return model.find(({ version }) => version === wanted);
  return model.slice(model.indexOf(liveOf(model)) + 1).find(({ rolledBack }) => !rolledBack);
}

/** The model after `command` has committed `version`. */
export function committed(model, command, version) {
  const keep = command.keep ?? model.keep;
  return Object.assign(versionsAfter(model, { ...command, keep }, version), { keep });
}

function versionsAfter(model, { kind, keep, apply }, version) {
  const old = liveOf(model);
  let next = model.map((one) => ({ ...one }));
  let least = 1;
  if (kind === 'rollback') {
    const at = next.findIndex((one) => one.version === version);
    return next.map((one, i) => ({
      ...one,
      live: i === at,
      kept: true,
      rolledBack: i < at || (i > at && one.rolledBack),
    }));
  }
  if (version === old?.version) {
    if (kind === 'upload' && keep) liveOf(next).kept = true;
    if (kind === 'upload' && isEmpty(old)) least = 2;
  } else {
    const hasUpdates = kind === 'update' || (kind === 'compact' && old.hasUpdates);
    const wasKept = next.some((one) => one.version === version);
    const added = { version, rows: apply(old?.rows), live: true, kept: Boolean(keep) || wasKept, hasUpdates };
    const rescues = old && !isEmpty(old) && (isEmpty(added) || (old.hasUpdates && kind === 'upload'));
    if (rescues || isEmpty(added)) least = 2;
    next = next.filter((one) => {
      if (one.version === version) return false;
      if (!one.live) return !(rescues && one.rescued && !keep);
      const isAsked = one.kept || keep > 1;
      Object.assign(one, { live: false, kept: true, rescued: one.rescued || !isAsked });
      return (isAsked || rescues) && !(isEmpty(one) && isEmpty(added));
    });
    next.unshift(added);
  }
  while (keep && next.length > Math.max(keep, least)) {
    const victim = next.findLast(({ rolledBack }) => rolledBack) ?? next.findLast(({ live }) => !live);
    next = next.filter((one) => one !== victim);
  }
  return next;
}
