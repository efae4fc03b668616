import { Command, InvalidArgumentError, Option } from 'commander';
import { messageOf } from '../base/errors.js';
import { utcDate } from '../base/time.js';

export interface SiteOptions {
  readonly config: string;
  readonly site?: string;
  readonly at?: number;
}

/** The time that a command acts at, and whether --at set it. */
export const actingTime = ({ at }: SiteOptions): { now: number; replay: boolean } => ({
  now: at ?? Date.now(),
  replay: at !== undefined,
});

export function parseTime(text: string): number {
  const parts = /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[-+]\d\d:?\d\d)?)?$/.exec(text);
  const [, year, month, day, clock = '00:00', offset = 'Z'] = parts ?? [];
  const time = utcDate(Number(year), Number(month), Number(day)) + Date.parse(`1970-01-01T${clock}${offset}`);
  if (Number.isNaN(time))
    throw new InvalidArgumentError('Give a day like 2019-01-01 or a time like 2019-01-01T06:00:00Z.');
  return time;
}

function parsePastTime(text: string): number {
  const time = parseTime(text);
  // A forecast is never rewritten, so one issued ahead of time would block the real one.
  if (time > Date.now()) throw new InvalidArgumentError('That time is in the future.');
  return time;
}

export const numberBetween =
  (least: number, most: number, kind: 'number' | 'whole number' = 'whole number') =>
  (text: string): number => {
    const value = text.trim() === '' ? NaN : Number(text);
    if (value >= least && value <= most && (kind === 'number' || Number.isInteger(value))) return value;
    throw new InvalidArgumentError(`Give a ${kind} from ${least} to ${most}.`);
  };

export const parseLatitude = numberBetween(-90, 90, 'number');
export const parseLongitude = numberBetween(-180, 180, 'number');
export const parseElevation = numberBetween(-500, 9000, 'number');

/** Checks a flag by the rule of the config key that it stands for. */
export const likeConfig =
  <T>(schema: { safeParse(text: string): { data?: T; error?: { issues: { message: string }[] } } }) =>
  (text: string): T => {
    const { data, error } = schema.safeParse(text);
    if (data === undefined) throw new InvalidArgumentError(messageOf(error?.issues[0].message));
    return data;
  };

export const siteOption = (): Option => new Option('--site <id>', 'only this site (default: all)');
const atOption = (): Option =>
  new Option('--at <time>', 'act as of this time, in UTC unless it has an offset (default: now)').argParser(
    parsePastTime,
  );
export const portOption = (): Option =>
  new Option('--port <n>', 'port of the page and the API (default: server.port, 8080)').argParser(
    numberBetween(0, 65535),
  );
export const decimalOption = (): Option =>
  new Option('--decimal <mark>', 'the decimal mark, where the file does not show it').choices(['.', ',']);

/** A command that acts on the config's sites, now or as of a past time. */
export const siteCommand = (program: Command, name: string, description: string): Command =>
  program.command(name).description(description).addOption(siteOption()).addOption(atOption());
