import { type Command, Option } from 'commander';
import { encoding } from '../../../config/fields.js';
import { DATE_ORDERS } from '../../../text/dates.js';
import { likeConfig, parseLatitude, parseLongitude } from '../../options.js';

export interface PositionOptions {
  readonly lat: number;
  readonly lon: number;
}

/** A subcommand of `inspect`, which takes a file and a position. */
export function inspectCommand(program: Command, name: string, description: string): Command {
  const inspect =
    program.commands.find((each) => each.name() === 'inspect') ??
    program.command('inspect').description('show what reefcast reads from one file of weather, a station or a meter');
  return inspect
    .command(name)
    .description(description)
    .argument('<file>')
    .requiredOption('--lat <degrees>', 'latitude, north positive', parseLatitude)
    .requiredOption('--lon <degrees>', 'longitude, east positive', parseLongitude);
}

export const encodingOption = (): Option =>
  new Option('--encoding <name>', 'a code page such as windows-1251').argParser(likeConfig(encoding));
export const dateOrderOption = (): Option =>
  new Option('--date-order <order>', "where a table's day and month could be swapped").choices(DATE_ORDERS);
