import type { FeedSite } from '../../config/config.js';
import type { Frame } from '../../nwp/frame.js';
import type { PublicModel } from '../../nwp/public-models.js';

/** A site whose `nwp` is a public model. */
export type PublicSite = FeedSite & { readonly nwp: { readonly public: PublicModel } };

export const isPublic = (site: FeedSite): site is PublicSite => site.nwp.public !== undefined;

/** The hours of lead that a site wants of one run, ascending. */
export interface Order {
  readonly site: PublicSite;
  readonly leads: readonly number[];
}

/** What has come for an order. A provider fills it in as it goes, so that a failure loses nothing. */
export interface Delivery extends Order {
  readonly frames: Frame[];
  /** The leads that need not be asked for again. */
  readonly got: number[];
  readonly problems: string[];
  /** A time before which the run is known not to have been out. */
  notBefore?: number;
  /** Why nothing came, if the server has said. */
  absence?: string;
  /** Why the model has nothing for this site, in any run. */
  refusal?: string;
}

export interface Occasion {
  /** `archive`, and a `satellite` that is read live, give way to `live` where calls are limited. */
  readonly purpose: 'live' | 'archive' | 'satellite';
  readonly now: number;
  /** Whether `now` is not the real time. */
  readonly replay: boolean;
  /** The folder for what has to outlast the process. */
  readonly downloads: string;
}

export interface Provider {
  /** Its address, without secrets. */
  readonly place: string;
  /** Serves all sites with one run. What the server lacks is left out; any other fault is thrown. */
  readonly fetch: (initTime: number, deliveries: readonly Delivery[]) => Promise<void>;
}
