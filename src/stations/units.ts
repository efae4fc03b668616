import { SECOND } from '../base/time.js';

/** Watts, or joules over the sample's step, per square metre. */
const UNITS = {
  'W/m2': { watts: 1 },
  'kW/m2': { watts: 1e3 },
  'Wh/m2': { joules: 3600 },
  'kWh/m2': { joules: 3.6e6 },
  'J/m2': { joules: 1 },
  'J/cm2': { joules: 1e4 },
  'kJ/m2': { joules: 1e3 },
  'MJ/m2': { joules: 1e6 },
} satisfies Record<string, { watts: number } | { joules: number }>;

export type Unit = keyof typeof UNITS;
export const UNIT_NAMES = Object.keys(UNITS) as Unit[];

/** The unit that a text spells, alone or inside a column's name: "W/m²", "GHI (kW m-2)", "ghi_wh_m2". */
export function findUnit(text: string): Unit | undefined {
  const plain = text.normalize('NFKC').replaceAll('−', '-');
  const found =
    /(?<![a-zµμ])([km]?(?:wh|w|j))(?:r|atts?)?[\s_/.·*]{0,3}(c?m)(?:eter)?(?:[\s^*_-]{0,3}2|\W?$|\W[\])]|\ufffd)/i.exec(
      plain,
    );
  // Milli and mega differ only by case.
  if (!found || /^(m[JW]|MW)/.test(found[1])) return undefined;
  return UNIT_NAMES.find((unit) => unit.toLowerCase() === `${found[1]}/${found[2]}2`.toLowerCase());
}

export const isEnergy = (unit: Unit): boolean => 'joules' in UNITS[unit];

export function toWatts(value: number, unit: Unit, step: number): number {
  const scale = UNITS[unit];
  return 'watts' in scale ? value * scale.watts : (value * scale.joules) / (step / SECOND);
}
