import type { Label } from '../solar/clear-sky.js';
import type { Location } from '../solar/position.js';
import type { DecimalMark } from '../text/numbers.js';
import type { DateOrder } from '../text/dates.js';
import type { RadiationUnit } from './units.js';

/** As `column`: the site has a power meter, and no level pyranometer. */
export const NO_COLUMN = 'none';

export interface StationSettings {
  readonly column?: string;
  readonly timeColumn?: string;
  /** Of every column, in place of the file's header. */
  readonly names?: readonly string[];
  readonly timezone?: string;
  readonly label?: Label;
  readonly unit?: RadiationUnit;
  /** What the GHI column's values are multiplied by. */
  readonly calibration?: number;
  /** Whether the GHI column, and the plant's power column, count up energy through the day. */
  readonly runningTotal?: boolean;
  readonly powerRunningTotal?: boolean;
  readonly step?: number;
  readonly dateOrder?: DateOrder;
  readonly decimal?: DecimalMark;
  readonly missing?: readonly number[];
}

/** What is known of a file from outside it. Without the place, nothing can be held against the sun. */
export interface Circumstances {
  readonly place?: Location;
  readonly writtenAt?: number;
  readonly powerColumn?: string;
}
