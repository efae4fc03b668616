import { formatDuration, MINUTE } from '../base/time.js';
import { feedTitle, type NwpFeed } from '../config/nwp.js';
import type { Method } from '../forecasting/issuing/ladder.js';
import { isHourlyGhi, type Role } from '../forecasting/roles.js';
import type { UndeliveredAlert } from '../store/health/alerts.js';

/** Like "WRF", or "hrrr + gfs". */
export const feedWords = (feeds: readonly NwpFeed[]): string => feeds.map(feedTitle).join(' + ');

/** Fixed wording calls the weather WRF. This names the feeds that it really comes from. */
export const namingFeeds = (words: string, feeds: readonly NwpFeed[]): string =>
  words.replaceAll(/\bWRF\b/g, () => feedWords(feeds) || 'a weather feed');

const METHOD_WORDS: Readonly<Record<Method, string>> = {
  full: 'WRF and the station together',
  fleet: "WRF and the station together, mostly by the fleet's model while the site's own record is short",
  wrf_only: 'WRF alone, without the station',
  fleet_wrf_only: "WRF alone, without the station, mostly by the fleet's model",
  station_only: 'the station alone, without WRF',
  blend: 'the weather feed, drawn towards the last measurements, with no model',
  smart_persistence: 'the last measured clear-sky index is carried forward, with no model',
  physical: "the forecast of GHI through the plant's description",
  unlearnt: 'WRF alone, unlearnt: the site has measured nothing yet to correct it by',
  satellite: "the site's model, with the satellite's estimate in place of its late measurements",
  satellite_blend: "the satellite's newest estimate is carried forward, with no model",
  climatology: "the site's usual share of clear sky, with no current weather in it",
};

export const methodWords = (method: Method, feeds: readonly NwpFeed[]): string =>
  namingFeeds(METHOD_WORDS[method], feeds);

export const horizonWords = ({ horizon }: { horizon: number }): string => `t+${horizon} h`;

const INPUT_WORDS = { both: 'Full', wrf: 'WRF only', station: 'Station only' };

/** Like "Power every 15 min". */
export const productWords = ({ target, step }: Role): string =>
  `${target === 'ghi' ? 'GHI' : 'Power'} every ${formatDuration(step)}`;

/** What tells a role from the others of its product. */
export function inputWords(role: Role): string {
  const { step, inputs, horizon } = role;
  if (inputs === 'wrf') return INPUT_WORDS.wrf;
  const lead = isHourlyGhi(role) ? horizonWords(role) : `from ${(horizon * step) / MINUTE} min`;
  return `${INPUT_WORDS[inputs]}, ${lead}`;
}

export const roleWords = (role: Role): string => `${productWords(role)} (${inputWords(role)})`;

export const unitWords = ({ target }: Pick<Role, 'target'>): string => (target === 'ghi' ? 'W/m²' : 'kW');

const NONE = '–';

export const fixed = (value: number | null | undefined, digits: number = 0): string =>
  typeof value === 'number' && Number.isFinite(value) ? value.toFixed(digits).replace(/^-(?=[0.]+$)/, '') : NONE;

export const percent = (share: number, digits: number = 0): string =>
  Number.isFinite(share) ? `${fixed(100 * share, digits)}%` : NONE;

export const GENERATED_NOTICE = 'This data is generated. Its scores say nothing about accuracy at a real site.';

/** Why an alert has not reached the webhook. */
export function undeliveredWords({ abandonedAt, attempts, error }: UndeliveredAlert): { fate: string; cause: string } {
  return {
    fate: abandonedAt === null ? 'not delivered yet' : 'never delivered',
    cause: error === null ? '' : `; try ${attempts} failed: ${error}`,
  };
}
