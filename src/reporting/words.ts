import type { Method } from '../forecasting/issuing/ladder.js';
import { formatDuration, MINUTE } from '../base/time.js';
import { feedTitle, type NwpFeed } from '../config/nwp.js';
import { isHourlyGhi, type Role } from '../forecasting/roles.js';

/** Like "WRF", or "hrrr + gfs". */
export const feedWords = (feeds: readonly NwpFeed[]): string => feeds.map(feedTitle).join(' + ');

/** Fixed wording calls the weather WRF. This names the feeds that it really comes from. */
export const namingFeeds = (words: string, feeds: readonly NwpFeed[]): string =>
  words.replaceAll(/\bWRF\b/g, () => feedWords(feeds));

const METHOD_WORDS: Readonly<Record<Method, string>> = {
  full: 'WRF and the station together',
  fleet: "WRF and the station together, mostly by the fleet's model while the site's own record is short",
  wrf_only: 'WRF alone, without the station',
  fleet_wrf_only: "WRF alone, without the station, mostly by the fleet's model",
  station_only: 'the station alone, without WRF',
  blend: 'the weather feed, drawn towards the last measurements, with no model',
  smart_persistence: 'the last measured clearness is carried forward, with no model',
  physical: "the forecast of GHI through the plant's description",
  climatology: "the site's usual share of clear sky, with no current weather in it",
};

export const methodWords = (method: Method, feeds: readonly NwpFeed[]): string =>
  namingFeeds(METHOD_WORDS[method], feeds);

const INPUT_WORDS = { both: 'Full model', wrf: 'WRF only', station: 'Station only' };

export function roleWords(role: Role): string {
  const { target, step, inputs, horizon } = role;
  if (isHourlyGhi(role)) return inputs === 'wrf' ? INPUT_WORDS.wrf : `${INPUT_WORDS[inputs]}, t+${horizon} h`;
  const product = `${target === 'ghi' ? 'GHI' : 'Power'} every ${formatDuration(step)}: ${INPUT_WORDS[inputs]}`;
  return inputs === 'wrf' ? product : `${product}, from ${(horizon * step) / MINUTE} min ahead`;
}

export const unitWords = ({ target }: Pick<Role, 'target'>): string => (target === 'ghi' ? 'W/m²' : 'kW');

const NONE = '–';

export const fixed = (value: number | null | undefined, digits: number = 0): string =>
  typeof value === 'number' && Number.isFinite(value) ? value.toFixed(digits).replace(/^-(?=[0.]+$)/, '') : NONE;

export const percent = (share: number): string => (Number.isFinite(share) ? `${fixed(100 * share)}%` : NONE);

export const TRAINING_NOTICE =
  "Models are being built from the site's history. Until they are ready, the forecast comes from a simpler method.";

export const GENERATED_NOTICE = 'This data is generated. Its scores say nothing about accuracy at a real site.';
