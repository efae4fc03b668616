import type { Site } from '../config/config.js';
import type { NwpFeed } from '../config/nwp.js';

interface Credit {
  /** What links to `url`. */
  readonly source: string;
  readonly url: string;
  readonly terms: string;
}

const FREE_TERMS =
  'Without a key it is for non-commercial use only: a commercial plant needs a paid plan, with the key named in nwp.http.token_env.';

function creditOf({ public: model, http }: NwpFeed): Credit[] {
  if (!model) return [];
  if (model.source !== 'open-meteo')
    return [
      { source: 'Weather data by NOAA', url: 'https://www.noaa.gov/', terms: 'NOAA does not endorse these forecasts.' },
    ];
  const licence = 'Licensed under CC BY 4.0, and changed by reefcast into forecasts.';
  const terms = http.tokenEnv ? licence : `${licence} ${FREE_TERMS}`;
  return [{ source: 'Weather data by Open-Meteo.com', url: 'https://open-meteo.com/', terms }];
}

/** What the providers of these sites' feeds ask to have shown, each once. */
export function creditsOf(sites: readonly Pick<Site, 'feeds'>[]): Credit[] {
  const all = sites.flatMap(({ feeds }) => feeds.flatMap(creditOf));
  return [...new Map(all.map((credit) => [credit.terms, credit])).values()];
}

export const creditWords = ({ source, url, terms }: Credit): string => `${source} (${url}). ${terms}`;
