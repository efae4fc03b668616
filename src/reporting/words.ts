import type { Method } from '../forecasting/issuing/issue.js';
import type { Role } from '../forecasting/settings.js';

export const METHOD_WORDS: Readonly<Record<Method, string>> = {
  full: 'WRF and the station together',
  wrf_only: 'WRF alone, without the station',
  station_only: 'the station alone, without WRF',
  smart_persistence: 'the last measured clearness is carried forward, with no model',
  climatology: "the site's usual share of clear sky, with no current weather in it",
};

export const roleWords = ({ inputs, horizon }: Role): string =>
  inputs === 'wrf' ? 'WRF only' : `${inputs === 'both' ? 'Full model' : 'Station only'}, t+${horizon} h`;

const NONE = '–';

export const fixed = (value: number | null | undefined, digits: number = 0): string =>
  typeof value === 'number' && Number.isFinite(value) ? value.toFixed(digits).replace(/^-(?=[0.]+$)/, '') : NONE;

export const percent = (share: number): string => (Number.isFinite(share) ? `${fixed(100 * share)}%` : NONE);

export const TRAINING_NOTICE =
  "Models are being built from the site's history. Until they are ready, the forecast comes from a simpler method.";

export const GENERATED_NOTICE = 'This data is generated. Its scores say nothing about accuracy at a real site.';
