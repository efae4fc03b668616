import { z } from 'zod';
import { DAY, formatDuration, HOUR } from '../base/time.js';
import { RUN_STARTS } from '../nwp/formats/wrfout/run-start.js';
import { type Frame, MOST_POINTS } from '../nwp/frame.js';
import { isBlend, type PublicModel, publicModel, type Source, SOURCES } from '../nwp/public-models.js';
import { LABELS } from '../solar/clear-sky.js';
import { feed, ONE_PLACE, onePlace } from './feed.js';
import { block, count, duration, httpUrl } from './fields.js';
import type { Path } from './issues.js';

const FILES_DELAY = 6 * HOUR;

/** `lookback` is how much of its archive is fetched: an hour of NOAA's costs megabytes. */
const DEFAULTS = {
  files: { staleAfter: '48h', maxMb: 20_000, lookback: '3d' },
  'open-meteo': { staleAfter: '24h', maxMb: 50, lookback: '365d' },
  hrrr: { staleAfter: '12h', maxMb: 50, lookback: '60d' },
  gfs: { staleAfter: '24h', maxMb: 50, lookback: '60d' },
};
type Kind = keyof typeof DEFAULTS;

const FILE_KEYS = ['path', 'url', 'domain', 'run_start', 'label', 'variables', 'encoding', 'decimal', 'date_order'];

/** The keys that would have no effect. */
const IDLE_KEYS: Readonly<Record<Kind, readonly string[]>> = {
  files: ['model', 'base_url'],
  'open-meteo': [...FILE_KEYS, 'points'],
  hrrr: [...FILE_KEYS, 'model'],
  gfs: [...FILE_KEYS, 'model'],
};

export const modelName = z
  .string()
  .regex(/^[a-z0-9_]{1,64}$/, "must be the name of one of Open-Meteo's models, like ecmwf_ifs")
  .refine(
    (name) => !isBlend(name),
    'is a blend, whose runs have no start of their own; name one model, like ecmwf_ifs',
  );

export const baseUrl = httpUrl.refine((url) => URL.canParse(url) && !/[?#{}]/.test(url), {
  error: 'must be the address of a host or a folder, with no ? # or braces',
});

const keysOf = ({ staleAfter, maxMb, lookback }: (typeof DEFAULTS)[Kind]) =>
  block({
    name: z
      .string()
      .regex(/^[\p{L}\p{N}][\p{L}\p{N}_.-]{0,31}$/u, 'must be 1 to 32 letters, digits, dots, dashes or underscores')
      .optional(),
    source: z.enum(SOURCES, `must be one of ${SOURCES.join(', ')}; leave it out for files`).optional(),
    model: modelName.optional(),
    base_url: baseUrl.optional(),
    ...feed(staleAfter, maxMb, lookback),
    domain: count(1, 99).optional(),
    run_start: z.enum(RUN_STARTS).optional(),
    label: z.enum(LABELS).optional(),
    points: count(1, MOST_POINTS).default(2),
    variables: z.array(z.string().regex(/^\w+$/)).default([]),
    available_after: duration(0, 5 * DAY).optional(),
    spin_up: duration(0, 2 * DAY).prefault('1h'),
  });

/** Every key of a weather feed, with the defaults of one that reads files. */
export const feedKeys = keysOf(DEFAULTS.files);

const SCHEMAS = new Map(Object.entries(DEFAULTS).map(([kind, defaults]) => [kind, keysOf(defaults)]));

type Keys = z.output<ReturnType<typeof keysOf>>;

export interface NwpFeed extends Keys {
  /** Empty for a site's one feed that has no name. */
  readonly name: string;
  readonly availableAfter: number;
  /** Absent for a feed of files. */
  readonly public?: PublicModel;
}

function parseFeed(input: unknown, path: Path, context: z.RefinementCtx): NwpFeed | undefined {
  const refuse = (message: string, ...keys: Path): undefined =>
    void context.addIssue({ code: 'custom', path: [...path, ...keys], message });
  const named = (input as { source?: Source } | null | undefined)?.source;
  const kind = named !== undefined && SOURCES.includes(named) ? named : 'files';
  const { data: keys, error } = (SCHEMAS.get(kind) ?? feedKeys).safeParse(input, { reportInput: true });
  if (!keys) {
    for (const issue of error.issues) context.addIssue({ ...issue, path: [...path, ...issue.path] });
    return undefined;
  }
  const idle = IDLE_KEYS[kind].find((key) => Object.hasOwn(input as object, key));
  if (idle) return refuse(kind === 'files' ? 'needs a source' : `does not go with source ${kind}`, idle);
  const model = keys.source && publicModel(keys.source, keys.model);
  if (!model && !onePlace(keys)) return refuse(`${ONE_PLACE}, or a source`);
  const { every } = keys.http;
  if (model && every !== undefined && (every % model.cycle !== 0 || DAY % every !== 0))
    return refuse(`must be a multiple of ${formatDuration(model.cycle)} that divides a day`, 'http', 'every');
  const availableAfter = keys.availableAfter ?? model?.delay ?? FILES_DELAY;
  return { ...keys, name: keys.name ?? '', availableAfter, public: model };
}

/** One feed, or a list of them in the order of preference. */
export const nwp = z.unknown().transform((input, context): NwpFeed[] => {
  if (!Array.isArray(input)) return [parseFeed(input, [], context) ?? z.NEVER];
  if (input.length === 0)
    context.addIssue({ code: 'custom', message: 'needs at least one feed; leave it out if the site has none' });
  const seen = new Set<string>();
  return input.map((each, i) => {
    const parsed = parseFeed(each, [i], context);
    if (!parsed) return z.NEVER;
    const refuse = (message: string): void => context.addIssue({ code: 'custom', path: [i, 'name'], message });
    if (parsed.name === '' && input.length > 1) refuse('is missing; each of several feeds needs one');
    else if (seen.has(parsed.name)) refuse('is used by an earlier feed');
    seen.add(parsed.name);
    return parsed;
  });
});

/** When a frame counts as available in a replay. */
export const dueTime = (
  { availableAfter, public: model }: NwpFeed,
  { initTime, validTime }: Omit<Frame, 'values'>,
): number => initTime + availableAfter + ((model?.delayPerHour ?? 0) * (validTime - initTime)) / HOUR;

/** What people know a feed by. */
export const feedTitle = ({ name, public: model }: NwpFeed): string => name || (model?.title ?? 'WRF');

/** A message about a feed, which says which one where it has a name. */
export const aboutFeed = ({ name }: NwpFeed, message: string): string => (name ? `feed ${name}: ${message}` : message);
