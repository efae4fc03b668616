const indexes = new WeakMap<readonly unknown[], ReadonlyMap<string, unknown>>();

/** Finds a site of a list by its id. A list is indexed once, so that no job costs as much as the fleet is large. */
export function siteFinder<Site extends { readonly id: string }>(
  sites: readonly Site[],
): (id: string) => Site | undefined {
  const index = indexes.get(sites) ?? new Map(sites.map((site) => [site.id, site]));
  indexes.set(sites, index);
  return (id) => index.get(id) as Site | undefined;
}
