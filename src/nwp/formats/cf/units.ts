import { kelvinFromCelsius, kelvinFromFahrenheit } from '../../kelvin.js';

export type CfQuantity =
  'flux' | 'temperature' | 'pressure' | 'share' | 'percent' | 'speed' | 'length' | 'water' | 'humidity';

export interface CfUnit {
  /** To WRF's unit; for a sum, to J/m². */
  readonly convert: (value: number) => number;
  readonly isSum?: boolean;
}

const times = (factor: number): CfUnit => ({ convert: (value) => value * factor });
const sumOf = (joules: number): CfUnit => ({ ...times(joules), isSum: true });
const SAME = times(1);

/** By spelling, with no case, spaces or marks of powers: `W m**-2`, `W/m^2` and `W m-2` are all `w/m2`. */
const UNITS: Readonly<Record<CfQuantity, readonly (readonly [RegExp, CfUnit])[]>> = {
  flux: [
    [/^(w|watts?)\/(m2|meters?2|metres?2)$|^j\/m2\/?s(-1)?$/, SAME],
    [/^kw\/m2$/, times(1000)],
    [/^(j|joules?|ws)\/m2$|^w\/m2s$/, sumOf(1)],
    [/^kj\/m2$/, sumOf(1e3)],
    [/^mj\/m2$/, sumOf(1e6)],
    [/^j\/cm2$/, sumOf(1e4)],
    [/^wh\/m2$/, sumOf(3600)],
    [/^kwh\/m2$/, sumOf(3.6e6)],
  ],
  temperature: [
    [/^(deg(rees?)?)?(k|kelvin)$/, SAME],
    [/^(deg(rees?)?|°)?(c|celsius)$/, { convert: kelvinFromCelsius }],
    [/^(deg(rees?)?|°)?(f|fahrenheit)$/, { convert: kelvinFromFahrenheit }],
  ],
  pressure: [
    [/^(pa|pascals?)$/, SAME],
    [/^(hpa|mb|mbar|millibars?)$/, times(100)],
    [/^kpa$/, times(1000)],
  ],
  share: [
    [/^(1|\(?0-1\)?|fraction)$/, SAME],
    [/^(%|percent)$/, { convert: (value) => value / 100 }],
  ],
  percent: [
    [/^(%|percent)$/, SAME],
    [/^(1|\(?0-1\)?|fraction)$/, times(100)],
  ],
  speed: [
    [/^(m|meters?|metres?)\/(s|sec|second)$/, SAME],
    [/^km\/h$/, times(1 / 3.6)],
    [/^(kt|knots?)$/, times(1852 / 3600)],
  ],
  length: [[/^(m|meters?|metres?)$/, SAME]],
  water: [
    [/^(kg\/m2|mm)$/, SAME],
    [/^cm$/, times(10)],
  ],
  humidity: [
    [/^(1|kg\/kg)$/, SAME],
    [/^g\/kg$/, times(0.001)],
  ],
};

/** Undefined if it is no unit of the quantity. */
export function parseCfUnit(quantity: CfQuantity, text: string): CfUnit | undefined {
  const spelling = text
    .toLowerCase()
    .replace(/[\s_.*^{}]/g, '')
    .replace('²', '2')
    .replace(/(c?m)-2/, (_, length: string) => `/${length}2`)
    .replace(/(?<=^k?m|^k?g)(s|h|kg)-1$/, '/$1');
  return UNITS[quantity].find(([pattern]) => pattern.test(spelling))?.[1];
}
