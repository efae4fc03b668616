import type { Command } from 'commander';
import { numberBetween } from '../../options.js';

export interface PositionOptions {
  readonly lat: number;
  readonly lon: number;
}

/** A subcommand of `inspect`, which takes a file and a position. */
export function inspectCommand(program: Command, name: string, description: string): Command {
  const inspect =
    program.commands.find((each) => each.name() === 'inspect') ??
    program.command('inspect').description('show what reefcast reads from one weather or station file');
  return inspect
    .command(name)
    .description(description)
    .argument('<file>')
    .requiredOption('--lat <degrees>', 'latitude, north positive', numberBetween(-90, 90, 'number'))
    .requiredOption('--lon <degrees>', 'longitude, east positive', numberBetween(-180, 180, 'number'));
}
