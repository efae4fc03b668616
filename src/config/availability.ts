import { resolve } from 'node:path';
import { z } from 'zod';
import { groupBy } from '../base/collections.js';
import type { AvailabilitySettings, PlantSettings, SiteSettings } from '../forecasting/settings.js';
import { DATE_ORDERS } from '../text/dates.js';
import { block, encoding, timezone } from './fields.js';

export const availability = z.preprocess(
  (value) => (typeof value === 'string' ? { path: value } : value),
  block({
    path: z.string().min(1),
    timezone: timezone.optional(),
    unit: z.enum(['W', 'kW', 'MW', '%']).optional(),
    decimal: z.enum(['.', ',']).optional(),
    date_order: z.enum(DATE_ORDERS).optional(),
    encoding: encoding.optional(),
    site: z.string().min(1).optional(),
    ignore_sites: z.array(z.string()).optional(),
    ignore_columns: z.array(z.string()).optional(),
  }),
);

/** A path alone stays text, as the digests of stored descriptions have it. */
export function resolveAvailability(keys: AvailabilitySettings, folder: string): PlantSettings['availability'] {
  const path = resolve(folder, keys.path);
  return Object.keys(keys).length === 1 ? path : { ...keys, path };
}

export const availabilityOf = ({ plant }: Pick<SiteSettings, 'plant'>): AvailabilitySettings | undefined =>
  typeof plant?.availability === 'string' ? { path: plant.availability } : plant?.availability;

/** What an availability file may call a site. */
export interface SiteNames {
  readonly id: string;
  readonly name: string;
  /** `plant.availability.site`. */
  readonly alias?: string;
}

type Named = Pick<SiteSettings, 'id' | 'plant'> & { readonly name: string };

export const namesOf = (site: Named): SiteNames => ({
  id: site.id,
  name: site.name,
  alias: availabilityOf(site)?.site,
});

/** Tells each site that shares its availability file who reads it, so that a row for none of them is noticed. */
export function withAvailabilityReaders<Site extends Named>(sites: readonly Site[]): Site[] {
  const byPath = groupBy(sites, (site) => availabilityOf(site)?.path);
  const shared = [...byPath].filter(([path, readers]) => path !== undefined && readers.length > 1);
  const names = new Map(shared.map(([path, readers]) => [path, readers.map(namesOf)]));
  return sites.map((site) => {
    const availabilityReaders = names.get(availabilityOf(site)?.path);
    return availabilityReaders ? { ...site, availabilityReaders } : site;
  });
}
