import type { Table } from '../../text/table.js';
import { locateUnit } from '../units.js';

/** What a column's header says of it. */
export interface Description {
  /** What it holds instead of GHI, if the header says so. */
  readonly instead?: string;
  /** How well its name speaks for GHI, from 0 for not at all. */
  readonly claim: number;
  readonly isRadiation: boolean;
  /** Said to be level, not only global: a tilted sensor also measures global radiation. */
  readonly isLevel: boolean;
  /** May be a statistic or a total, so that a column without such a word comes first. */
  readonly isAside: boolean;
  /** Words that might change its meaning, in a language or a shorthand that is not known here. */
  readonly unknownWords: readonly string[];
}

export const CLAIMS = { exact: 3, global: 2, likely: 1 };

const INSTEAD: readonly [what: string, words: RegExp][] = [
  [
    'tilted',
    /tilt|\b(poa|gti|gii|plane?|plano|normal|rear|tracking)\b|\bincl[ie]|\bincl$|neig|(?<!(meter|sensor) )modul|panel|array|vertical|\b[1-9]\d? ?(°|deg)(?! ?[cf]\b)|\b[1-9]\d (south|north|east|west|s)\b/,
  ],
  ['net', /\bnet(to?|a|te)?\b|\bnet(to|rad|sw|sol)|bilan|balan/],
  ['reflected', /r[ei]fle|\b(sw ?)?(out|up)(going|welling|ward)?\b|albedo/],
  ['diffuse', /dif+u[su]|\b(dhi|diff?|shaded)\b/],
  ['direct', /dire[ckt]|\b(dni|bni|bhi|beam|dir)\b/],
  ['clear-sky', /clear|\b(cs|toa|pot)\b|extra ?terr|th?eore?t?i|poten[tcz]ial|despejado|clair|wolkenlos|\bklar/],
  ['modelled', /forecast|predict|progno|simul|expected|model(?! [a-z]+ \d)/],
  ['of another waveband', /\buv|\bpar\b(?! h)|ppfd|long ?wave|langwell|\b(lw|ir|nir)\b|infra|illumin/],
  [
    'a statistic',
    /\b(std|st ?dev|sd\b|sigma|max|minim|hi (?!res)|peak|tm[xn]\b|uncert)|(?<!\d )\bmin\b(?! (avg|average|mean))|\b24 (h|stunden)/,
  ],
  ['a flag', /flag|\bq[acf]\b(?! (d|ed|passed|ok)\b)|(?<!high )(qu|kv)alit|status|index/],
  [
    'not radiation',
    /temp(erat[a-z]*)?\b(?! (corr|comp))|angle|zenit|azimut|elevation|duration|sunshine|humid|\bwind ?(\b|speed|dir)|batter/,
  ],
];
const LEVEL_PLANE = /(horizontal) plane?|plan[eo]? (horizontal)|tilt(ed)? 0\b|\b0 ?(°|deg) tilt/g;

const GLOBAL = /(?<![a-z])(ghi|gsr|swdown)(?![a-z])|global|solar.?(rad|irr)/i;
const RADIATION = /rad(?!io)|irr|strahl|stral|rayonn|irragg|insol|short ?wave|pyran|piran|\b(sw|slr|glob?)/;
const LEVEL = /\b(ghi|swdown|swin|swd)\b|hori[sz]|orizz/;
const INCOMING = /\b(in|incoming|incident|down|downwelling|downward|dn)\b/;
const SHORTWAVE = /\bsw\b|short ?wave|solar/;
const OF_THE_SUN = /\b(sol|slr|sonnen|glob?\b|globaal)/;
const ASIDE = /st\.?d|ac?cum|[ck]umul|daily|today|max|min\b|q[ac]|temp|model|uv/i;

/** Words that leave a column what its other words make it. */
const HARMLESS = [
  /^(ghi|gsr|sw(down|in|d)?|short(wave)?|wave|slr|fd|glob?|globa+le?|sol(ar|are|aire)?|sun|total|flux|density)$/,
  /^(global|solar|sonnen)?(rad(iation|iance|iacion|iacao|iazione)?|irr(ad[a-z]*)?|(ein|be)?strahlung|stral(n?ing))$/,
  /^(rayonnement|irraggiamento|insolation|hori[sz][a-z]*|orizzontale|surface|hemispheric|broadband)$/,
  /^(in|incoming|incident|down(welling|ward)?|dn|on|of|the|over|at|de|del|la|du|der|last|letzte)$/,
  /^(avg|ave|average|mean|smp|tot|sum|mittel(wert)?|medi[ao]|moyenne?|promedio|value|wert|instant(aneous)?)$/,
  /^(measured|observed|obs|raw|corr?(ected)?|calibrated|vent(ilated)?|sensor|station|p[iy]ranomet[a-z]+)$/,
  /^(min(ute)?s?|h|hour(ly)?|stunde|horari[ao]|daily|today|ac?cumul[a-z]*|cumulative|w|[a-z]?\d+)$/,
  // Units that are not of irradiance are asked about on their own.
  /^([mμu]|m?v|vx|x|volts?|k?lu?x)$/,
  // Pyranometers' makers and models.
  /^(kipp|zonen|eppley|hukseflux|apogee|eko|licor|li|cmp?|smp|psp|spp|sr|sp|ms|lp)$/,
];

/** In lower case and without accents, split wherever a programmer would have joined them. */
export const wordsOf = (text: string): string =>
  text
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})|(?<=\p{L})(?=\d)|(?<=\d)(?=\p{L})/gu, ' ')
    .toLowerCase()
    .replace(/[^\p{L}\d°]+/gu, ' ')
    .trim();

export const unknownWordsOf = (words: string): string[] =>
  words.split(' ').filter((word) => word !== '' && !HARMLESS.some((pattern) => pattern.test(word)));

/** A number that is no model, duration or height may be a tilt, or may say that there is another such sensor. */
const BARE_NUMBER = /(?<!\b(?:cmp?|smp|sr|sp|ms|li|lp|over) )\b\d+\b(?! (?:min|m\b|h\b|hour|s\b|sec))/g;

function withoutUnit(text: string): string {
  const found = locateUnit(text);
  return found ? `${found.before} ${found.after}` : text;
}

function claimOf(name: string, headings: readonly string[], words: string, isLevel: boolean): number {
  if (/^ghi( in)?$/.test(wordsOf(withoutUnit(name)))) return CLAIMS.exact;
  if (GLOBAL.test(name)) return CLAIMS.global;
  if (GLOBAL.test(headings.join(' '))) return CLAIMS.likely;
  // "Irradiance" alone is as often a plant's tilted sensor.
  const isLikely = isLevel || (RADIATION.test(words) && OF_THE_SUN.test(words));
  return isLikely && unknownWordsOf(words).length === 0 ? CLAIMS.likely : 0;
}

export function describeColumn({ names, headings: all }: Table, column: number): Description {
  const headings = all[column];
  const words = headings
    .map((heading) => wordsOf(withoutUnit(heading)))
    .join(' ')
    .replace(LEVEL_PLANE, 'horizontal');
  const hasUnit = headings.some((heading) => locateUnit(heading));
  const isLevel =
    (LEVEL.test(words) && (hasUnit || RADIATION.test(words) || GLOBAL.test(words))) ||
    (SHORTWAVE.test(words) && INCOMING.test(words.replace(/\bin *$/, hasUnit && /solar/.test(words) ? '' : 'in')));
  const claim = claimOf(names[column], headings, words, isLevel);
  const numbers = (words.match(BARE_NUMBER) ?? []).filter((number) => !isLevel || number.length > 1);
  return {
    instead: INSTEAD.find(([, pattern]) => pattern.test(words))?.[0],
    claim,
    isRadiation: claim > 0 || hasUnit || RADIATION.test(words),
    isLevel,
    isAside: ASIDE.test(names[column]),
    unknownWords: [...unknownWordsOf(words), ...numbers],
  };
}
