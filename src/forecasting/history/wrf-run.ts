import { remember } from '../../base/collections.js';
import { mean } from '../../base/numbers.js';
import { HOUR, SECOND } from '../../base/time.js';
import { clearSkyAt, hourInstants, type Sampling } from '../../solar/clear-sky.js';
import type { Location } from '../../solar/position.js';
import type { Frame } from '../../nwp/frame.js';

export interface AvailableFrame extends Frame {
  readonly availableAt: number;
}

/** What one run says of one hour. */
export interface WrfHour {
  readonly initTime: number;
  readonly availableAt: number;
  readonly names: readonly string[];
  /** Linear in time, to the middle of the hour. */
  readonly value: (name: string) => number;
  /** The hour's mean of a radiation variable, following the sun between frames. W/m². */
  readonly irradiance: (name: string) => number;
}

const LONGEST_GAP = 6 * HOUR;

export const valueIn = (values: Readonly<Record<string, number>>, name: string): number =>
  typeof values[name] === 'number' ? values[name] : NaN;

/** The frames on both sides of a time, with their weights. Beyond the run's ends, the nearest frame alone. */
function around(frames: readonly AvailableFrame[], time: number): { frame: AvailableFrame; weight: number }[] {
  const next = frames.findIndex(({ validTime }) => validTime >= time);
  if (next <= 0 || frames[next].validTime === time)
    return [{ frame: frames[next < 0 ? frames.length - 1 : next], weight: 1 }];
  const [before, after] = [frames[next - 1], frames[next]];
  const weight = (time - before.validTime) / (after.validTime - before.validTime);
  return [
    { frame: before, weight: 1 - weight },
    { frame: after, weight },
  ];
}

/** The true mean from WRF's running sum, if the run keeps one and has frames at both ends of the hour. */
function accumulated(frames: readonly AvailableFrame[], name: string, hour: number): number {
  const total = (time: number): number =>
    valueIn(frames.find(({ validTime }) => validTime === time)?.values ?? {}, name.replace(/^SWDOWN/, 'ACSWDNB'));
  const end = name.startsWith('SWDOWN') ? total(hour) : NaN;
  const flux = (end - total(hour - HOUR)) / (HOUR / SECOND);
  // Radiation schemes that do not fill the sum leave it at zero, and a restart can reset it.
  return end > 0 && flux >= 0 && flux < 1500 ? flux : NaN;
}

/** Undefined if the run's frames, which are in time order, do not cover the hour. */
export function wrfHourOf(
  frames: readonly AvailableFrame[],
  hour: number,
  sampling: Sampling,
  location: Location,
): WrfHour | undefined {
  const instants = hourInstants(hour, sampling);
  const blends = instants.map((time) => around(frames, time));
  if (blends.some(([a, b]) => b && b.frame.validTime - a.frame.validTime > LONGEST_GAP)) return undefined;
  const middle = around(frames, mean(instants));
  const spansHour = sampling.label !== 'instant' || sampling.step <= HOUR / 12;

  const shares = blends.map((blend, i) => {
    const clearSky = clearSkyAt(location, instants[i]);
    const between = blend.reduce(
      (total, { frame, weight }) => total + weight * clearSkyAt(location, frame.validTime),
      0,
    );
    // The cap keeps a frame at the very edge of daylight from being blown up.
    return clearSky === 0 ? 0 : between === 0 ? NaN : Math.min(clearSky / between, 4);
  });
  const mix = (blend: typeof middle, name: string): number =>
    blend.reduce((total, { frame, weight }) => total + weight * valueIn(frame.values, name), 0);
  const known = new Map<string, number>();
  const irradiance = (name: string): number =>
    remember(known, name, () => {
      const exact = spansHour && sampling.offset === 0 ? accumulated(frames, name, hour) : NaN;
      return Number.isNaN(exact) ? mean(blends.map((blend, i) => shares[i] * mix(blend, name))) : exact;
    });
  if (Number.isNaN(irradiance('SWDOWN'))) return undefined;

  const used = [...blends.flat(), ...around(frames, hour)];
  return {
    initTime: frames[0].initTime,
    availableAt: Math.max(...used.map(({ frame }) => frame.availableAt)),
    get names() {
      return Object.keys(middle[0].frame.values);
    },
    value: (name) => mix(middle, name),
    irradiance,
  };
}
