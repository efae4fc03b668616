import { remember } from '../base/collections.js';
import { DAY, HOUR, MINUTE, SECOND } from '../base/time.js';
import { plainSigns } from '../text/signs.js';

/** As `findUnit` spells it: an optional power of ten, power or energy per area, and for energy an optional period. */
export type RadiationUnit = string;

/** The usual ones, for messages. */
export const UNIT_NAMES = ['W/m2', 'kW/m2', 'Wh/m2', 'kWh/m2', 'J/m2', 'J/cm2', 'kJ/m2', 'MJ/m2', 'Ly', 'kJ/m2/h'];

const WATTS: Readonly<Record<string, number>> = { W: 1, kW: 1e3, mW: 1e-3 };
const JOULES: Readonly<Record<string, number>> = {
  J: 1,
  kJ: 1e3,
  MJ: 1e6,
  Wh: 3600,
  kWh: 3.6e6,
  cal: 4.184,
  kcal: 4184,
  Btu: 1055.056,
  // A langley is a calorie on a square centimetre, and so has its area built in.
  Ly: 41_840,
};
/** How many make a square metre. */
const AREAS: Readonly<Record<string, number>> = { m2: 1, cm2: 1e4, ft2: 10.76391 };
const PERIODS: Readonly<Record<string, number>> = { s: SECOND, min: MINUTE, h: HOUR, d: DAY };

/** Words, and other scripts, as symbols. */
const SPELLINGS: readonly [RegExp, string][] = [
  [/kilo-?(?=watt|joule)|к(?=Вт|Дж)/gi, 'k'],
  [/mega-?(?=watt|joule)|М(?=Дж)/gi, 'M'],
  [/milli-?(?=watt|joule)/gi, 'm'],
  [/watt(?:s(?!t))?|Вт|瓦/gi, 'W'],
  [/joules?|Дж/gi, 'J'],
  // As a tool that splits names into words leaves them.
  [/(?<![A-Za-z])([kK](?=[ _][WJwj])|M(?=[ _]J))[ _]/g, '$1'],
  [/langleys?|(?<![a-z])lys(?=[)\]])/gi, 'Ly'],
  [/(?<![a-z])(?:hours?|hrs?|stunde|hora|heure)(?![a-z])|(?<=W)(?:hours?|hrs?|stunden?)|ч(?![а-я])/gi, 'h'],
  [/(?<![a-z])minutes?(?![a-z])/gi, 'min'],
  [/(?<![a-z])(?:seconds?|sec)(?![a-z])/gi, 's'],
  [/(?<![a-z])day(?![a-z])/gi, 'd'],
  [/[ _](?:per|pro|je|por|par)[ _]/gi, '/'],
  [/centimet(?:er|re)s?|см(?=\^?2)/gi, 'cm'],
  [/met(?:er|re|ro)s?|м(?=\^?2)/gi, 'm'],
  [/f(?:oo|ee)t/gi, 'ft'],
  [/(?<![a-z])(?:sq(?:uare)?|q|quadrat|kvadrat)[. _-]*(c?m|ft)(?![a-z])/gi, '$12'],
  [/(c?m|ft)[. _]*(?:sq(?:uared?)?|cuadrado|carré)(?![a-z])/gi, '$12'],
  [/平方米/g, 'm2'],
];

const JOINT = String.raw`[\s_/.·⋅∙*(-]{0,3}`;
const periodPattern = (name: string): string => String.raw`(?<${name}>(?:\d+ ?)?(?:min|[shd]))(?:\^?-1)?(?![a-z])`;
const UNIT = new RegExp(
  String.raw`(?<![a-zµμ])(?<amount>[km]?(?:w(?:[ ·⋅∙*._-]?h)?|j|cal)|btu)(?:${JOINT}${periodPattern('before')})?` +
    // A code page may have lost or garbled the square.
    String.raw`${JOINT}(?<area>c?m|ft)(?:[\s^*_(Â-]{0,3}2|(?=\W?$|\W?[\])])|\ufffd)` +
    String.raw`(?:(?<joint>[\s_/.·⋅∙*]{0,3})${periodPattern('after')})?` +
    String.raw`|(?<![a-z])ly(?![a-z])(?:${JOINT}${periodPattern('ofLangleys')}|(?! [a-z]))`,
  'i',
);
/** Opens a bracket or a cell: "(0.01 MJ/m2)", "10*kJ/m2". */
const FACTOR = /(?:^|[([:=]|\bin | (?=0[.,]))\s*(?:(10+|0[.,]0*1)|10\^?(-\d)|1\/(10+))\s*[*x×·]?\s*$/;
/** "W/m2 x 10" may say what was done to the values, or what is to be done. */
const UNCLEAR_FACTOR = {
  before: /(?:[*x×] ?[\d.,]+|[\d.,]+ ?[*x×]|tenths? of)\s*[([]?$/i,
  after: /^[)\]]?\s*[*x×/] ?[\d.,]+(?![\d.,]| ?(min|[hs])\b)/,
};

function amountOf(text: string, area: string): string | undefined {
  const symbol = text.replace(/[^a-z]/gi, '');
  // Milli and mega differ only by case, and only mW/cm² is in use.
  if (/^mw$/i.test(symbol)) return symbol !== 'MW' && area === 'cm2' ? 'mW' : undefined;
  if (symbol === 'mJ') return undefined;
  return Object.keys({ ...WATTS, ...JOULES }).find((known) => known.toLowerCase() === symbol.toLowerCase());
}

function factorOf(before: string): number {
  const [, plain, exponent, divisor] = FACTOR.exec(before) ?? [];
  if (plain) return Number(plain.replace(',', '.'));
  if (exponent) return Number(`1e${exponent}`);
  return divisor ? 1 / Number(divisor) : 1;
}

/** A unit in a text, with what stands before and after it. `unit` is absent if its size is in doubt. */
export function locateUnit(text: string): { unit?: RadiationUnit; before: string; after: string } | undefined {
  const plain = SPELLINGS.reduce(
    (sofar, [pattern, symbol]) => sofar.replace(pattern, symbol),
    plainSigns(text.normalize('NFKC')),
  );
  const found = UNIT.exec(plain);
  if (!found) return undefined;
  const around = { before: plain.slice(0, found.index), after: plain.slice(found.index + found[0].length) };
  const parts: Partial<Record<string, string>> = found.groups ?? {};
  const area = parts.area ? `${parts.area.toLowerCase()}2` : '';
  let amount = parts.amount ? amountOf(parts.amount, area) : 'Ly';
  const factor = factorOf(around.before);
  const isUnclear =
    (factor === 1 && UNCLEAR_FACTOR.before.test(around.before)) || UNCLEAR_FACTOR.after.test(around.after);
  if (!amount || isUnclear) return around;

  let period = (parts.before ?? parts.after ?? parts.ofLangleys)?.toLowerCase().replace(' ', '');
  // In "kJ/m2 10 min" and "J/cm2_min", what follows may only describe the column.
  if (parts.after && period !== 'h' && /^[\s_]+$/.test(parts.joint ?? '') && !found[0].endsWith('-1'))
    period = undefined;
  if (amount in WATTS) {
    if (parts.before) return around;
    if (period === 'h' && /^[·⋅∙*]$/.test(parts.joint ?? '')) amount += 'h';
    period = undefined;
  }
  const unit = [amount, area, period].filter(Boolean).join('/');
  return { unit: factor === 1 ? unit : `${factor} ${unit}`, ...around };
}

/** The unit that a text spells, alone or inside a column's name: "W/m²", "GHI (kW m-2)", "ghi_wh_m2". */
export const findUnit = (text: string): RadiationUnit | undefined => locateUnit(text)?.unit;

/** Watts, or joules over the sample's step, per square metre. */
type Size = { readonly watts: number } | { readonly joules: number };

const sizes = new Map<RadiationUnit, Size>();

function sizeOf(unit: RadiationUnit): Size {
  const [, factor = '1', amount = '', area = 'm2', count, period] =
    /^(?:(\S+) )?(\w+)(?:\/(\w+2))?(?:\/(\d*)(\w+))?$/.exec(unit) ?? [];
  const scale = Number(factor) * AREAS[area];
  if (amount in WATTS) return { watts: WATTS[amount] * scale };
  const joules = JOULES[amount] * scale;
  return period ? { watts: joules / ((Number(count || 1) * PERIODS[period]) / SECOND) } : { joules };
}

export const isEnergy = (unit: RadiationUnit): boolean => 'joules' in remember(sizes, unit, () => sizeOf(unit));

export function toWatts(value: number, unit: RadiationUnit, step: number): number {
  const size = remember(sizes, unit, () => sizeOf(unit));
  return 'watts' in size ? value * size.watts : (value * size.joules) / (step / SECOND);
}
