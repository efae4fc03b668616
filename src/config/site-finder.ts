import { groupBy } from '../base/collections.js';

const indexes = new WeakMap<readonly unknown[], ReadonlyMap<string, unknown>>();

/** Finds a site of a list by its id. A list is indexed once, so that no job costs as much as the fleet is large. */
export function siteFinder<Site extends { readonly id: string }>(
  sites: readonly Site[],
): (id: string) => Site | undefined {
  const index = indexes.get(sites) ?? new Map(sites.map((site) => [site.id, site]));
  indexes.set(sites, index);
  return (id) => index.get(id) as Site | undefined;
}

const watchers = new WeakMap<readonly unknown[], ReadonlyMap<string, readonly { site: unknown }[]>>();

/** The sites of a fleet that have one of these for a neighbour. */
export function watchersOf<Site extends { readonly neighbours: readonly { readonly id: string }[] }>(
  fleet: readonly Site[],
  ids: readonly string[],
): Site[] {
  const byNeighbour =
    watchers.get(fleet) ??
    groupBy(
      fleet.flatMap((site) => site.neighbours.map(({ id }) => ({ id, site }))),
      ({ id }) => id,
    );
  watchers.set(fleet, byNeighbour);
  return ids.flatMap((id) => byNeighbour.get(id) ?? []).map(({ site }) => site as Site);
}
