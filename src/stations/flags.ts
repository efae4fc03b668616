/** These bits are stored: never renumber them. */
export const FLAGS = {
  impossible: 1,
  extremely_rare: 2,
  frozen: 4,
  dead: 8,
  night_offset: 16,
  source_flag: 32,
  power_impossible: 64,
  power_frozen: 128,
  plant_down: 256,
  poa_impossible: 512,
  poa_frozen: 1024,
  poa_dead: 2048,
} as const;
export type Flag = keyof typeof FLAGS;

export const POWER_FLAGS = FLAGS.power_impossible | FLAGS.power_frozen | FLAGS.plant_down;

export const flagNames = (flags: number): Flag[] =>
  (Object.keys(FLAGS) as Flag[]).filter((name) => flags & FLAGS[name]);
