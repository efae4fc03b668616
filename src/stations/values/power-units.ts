export const POWER_UNITS = ['W', 'kW', 'MW', 'Wh', 'kWh', 'MWh'] as const;
export type PowerUnit = (typeof POWER_UNITS)[number];

/** The kW in a unit of power, or the kWh in one of energy. */
export const kiloPer = (unit: PowerUnit): number => ({ W: 1e-3, k: 1, M: 1e3 })[unit[0]] ?? NaN;

export const isEnergyUnit = (unit: PowerUnit): boolean => unit.endsWith('h');

/** In any case: no meter counts milliwatts. */
export const powerUnitNamed = (text: string): PowerUnit | undefined =>
  POWER_UNITS.find((unit) => unit.toLowerCase() === text.toLowerCase());
