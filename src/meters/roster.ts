import { DAY } from '../base/time.js';
import type { DeviceCount, MeterSettings } from './settings.js';

/** What a meter's readings have shown of its devices. It is kept, since one may be silent for longer than is loaded. */
export interface Roster {
  /** Each time that more reported at once than were expected, in time order. */
  readonly counts: readonly DeviceCount[];
  readonly names: readonly string[];
}

export const NO_ROSTER: Roster = { counts: [], names: [] };

/** A device that first reports within this time was there already. One that comes later is an extension. */
const LOOKAHEAD = 7 * DAY;

/** For how long before its first report a device was missing from the sum. One that `where` lists always was. */
export const lookaheadOf = ({ where = {}, sumOver = '' }: MeterSettings): number =>
  Object.hasOwn(where, sumOver) ? Infinity : LOOKAHEAD;

/**
 * The number of devices that a whole sum has at a time. They are counted and not named, so that one inverter can replace
 * another, and a tariff's registers can take turns.
 */
export function expectedDevices(
  settings: MeterSettings,
  { counts }: Roster,
  time: number,
  lookahead: number = lookaheadOf(settings),
): number {
  const { devices = [], column = [], sumOver } = settings;
  const place = devices.findLastIndex(({ since }) => since <= time);
  const { since, count } = devices[place] ?? { since: -Infinity, count: sumOver ? 1 : Math.max(1, column.length) };
  const until = Math.min(time + lookahead, (devices.at(place + 1)?.since ?? Infinity) - 1);
  let most = count;
  // A device that is lost on the stated day has reported on it too.
  for (const seen of counts) if (seen.since >= since + DAY && seen.since <= until) most = Math.max(most, seen.count);
  return most;
}

/** The devices that `where` lists for the sum, and that have never reported. */
export function unseenDevices({ where = {}, sumOver = '', devices }: MeterSettings, { names }: Roster): string[] {
  const listed = Object.hasOwn(where, sumOver) && !devices ? where[sumOver] : [];
  return listed.filter((name) => !names.some((seen) => seen === name || seen.startsWith(`${name}: `)));
}
