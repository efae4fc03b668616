import type { Site } from '../config/config.js';
import type { NwpFeed } from '../config/nwp.js';

interface Credit {
  /** What links to `url`. */
  readonly source: string;
  readonly url: string;
  readonly terms: string;
}

function openMeteoCredit(block: 'nwp' | 'satellite', { tokenEnv }: NwpFeed['http']): Credit {
  const licence = 'Licensed under CC BY 4.0, and changed by reefcast into forecasts.';
  const free = `Without a key it is for non-commercial use only: a commercial plant needs a paid plan, with the key named in ${block}.http.token_env.`;
  const source = `${block === 'nwp' ? 'Weather' : 'Satellite'} data by Open-Meteo.com`;
  return { source, url: 'https://open-meteo.com/', terms: tokenEnv ? licence : `${licence} ${free}` };
}

function creditOf({ public: model, http }: NwpFeed): Credit[] {
  if (!model) return [];
  if (model.source !== 'open-meteo')
    return [
      { source: 'Weather data by NOAA', url: 'https://www.noaa.gov/', terms: 'NOAA does not endorse these forecasts.' },
    ];
  return [openMeteoCredit('nwp', http)];
}

/** What the providers of these sites' feeds ask to have shown, each once. */
export function creditsOf(sites: readonly Pick<Site, 'feeds' | 'satellite'>[]): Credit[] {
  const all = sites.flatMap(({ feeds, satellite }) => [
    ...feeds.flatMap(creditOf),
    ...(satellite?.source ? [openMeteoCredit('satellite', satellite.http)] : []),
  ]);
  return [...new Map(all.map((credit) => [credit.source + credit.terms, credit])).values()];
}

export const creditWords = ({ source, url, terms }: Credit): string => `${source} (${url}). ${terms}`;
