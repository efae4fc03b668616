export type Keys = Readonly<Record<string, unknown>>;

const ID_MARK = '{id}';

const isBlock = (value: unknown): value is Keys => typeof value === 'object' && value !== null && !Array.isArray(value);

/** Blocks are merged key by key, a list is replaced whole, and null drops a default. */
function merged(shared: unknown, own: unknown): unknown {
  if (!isBlock(shared) || !isBlock(own)) return own;
  const entries = new Map(Object.entries(shared));
  for (const [key, value] of Object.entries(own)) {
    if (value === null && entries.has(key)) entries.delete(key);
    else entries.set(key, merged(entries.get(key), value));
  }
  return Object.fromEntries(entries);
}

function withId(value: unknown, id: string): unknown {
  if (typeof value === 'string') return value.replaceAll(ID_MARK, () => id);
  if (Array.isArray(value)) return value.map((each) => withId(each, id));
  if (!isBlock(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, withId(each, id)]));
}

/** A site's keys over the shared ones, with its id for every `{id}`. Nothing is checked yet. */
export function withDefaults(defaults: Keys, site: unknown): unknown {
  const keys = merged(defaults, site);
  return isBlock(site) && typeof site.id === 'string' ? withId(keys, site.id) : keys;
}

/** Undefined where the path leads nowhere. */
export const valueAt = (keys: unknown, path: readonly PropertyKey[]): unknown =>
  path.reduce((value, key) => (value as Record<PropertyKey, unknown> | null | undefined)?.[key], keys);
