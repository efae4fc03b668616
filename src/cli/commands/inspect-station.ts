import { type Command, Option } from 'commander';
import { inFile } from '../../base/errors.js';
import { round } from '../../base/numbers.js';
import { formatTime, HOUR, SECOND } from '../../base/time.js';
import { duration, encoding, timezone, unit } from '../../config/fields.js';
import { recordsCsv } from '../../reporting/records.js';
import { formatWords } from '../../reporting/understanding.js';
import { LABELS } from '../../solar/clear-sky.js';
import { hourlyMeans, trustedGhi } from '../../stations/periods.js';
import { checkSamples } from '../../stations/quality.js';
import { flagNames, FLAGS } from '../../stations/flags.js';
import { readStation, type StationSettings } from '../../stations/read-station.js';
import { UNIT_NAMES } from '../../stations/units.js';
import { describeWarning, siteWarnings } from '../../stations/warnings.js';
import { readText } from '../../text/decode.js';
import { DATE_ORDERS } from '../../text/stamps.js';
import { decimalOption, likeConfig, numberIn } from '../options.js';
import { note } from '../output.js';
import { inspectCommand, type Position } from './inspect.js';

function inspectStation(
  path: string,
  options: Position & StationSettings & { elevation: number; encoding?: string },
): void {
  const location = { latitude: options.lat, longitude: options.lon, elevation: options.elevation };
  const { samples, detected, notes } = inFile(path, () => readStation(readText(path, options.encoding), options));
  const checked = checkSamples(samples, location, options.step);
  const hours = hourlyMeans(checked, location);
  const rows = hours.map((hour) => ({
    ...hour,
    ghi: round(trustedGhi(hour), 2),
    raw: round(hour.raw, 2),
    clearSky: round(hour.clearSky, 1),
    flags: flagNames(hour.flags).join(' '),
  }));
  process.stdout.write(recordsCsv(['time', 'ghi', 'raw', 'clearSky', 'flags'], rows));

  note(formatWords(detected));
  const missing = samples.filter(({ ghi }) => Number.isNaN(ghi)).length;
  note(
    `${samples.length} samples (${missing} missing) from ${formatTime(samples[0].time)}; ${rows.filter(({ ghi }) => !Number.isNaN(ghi)).length} of ${rows.length} hours usable`,
  );
  for (const [name, bit] of Object.entries(FLAGS)) {
    const count = checked.filter(({ flags }) => flags & bit).length;
    if (count > 0) note(`flagged ${name}: ${count} samples`);
  }
  for (const text of [...notes, ...siteWarnings(hours, location).map(describeWarning)]) note(`warning: ${text}`);
}

export function addInspectStation(program: Command): void {
  inspectCommand(
    program,
    'station',
    "print a station file's hourly means as CSV, and on stderr what was detected and flagged",
  )
    .option('--timezone <zone>', 'an IANA name, or an offset like UTC-5', likeConfig(timezone))
    .option('--column <name>', 'the GHI column')
    .addOption(new Option('--label <label>', 'what a stamp marks (default: end)').choices(LABELS))
    .option('--unit <unit>', UNIT_NAMES.join(', '), likeConfig(unit))
    .option('--time-column <name>', 'the date or time column')
    .addOption(new Option('--date-order <order>', 'where day and month could be swapped').choices(DATE_ORDERS))
    .addOption(decimalOption())
    .option('--encoding <name>', 'a code page such as windows-1251', likeConfig(encoding))
    .option(
      '--step <duration>',
      'the sampling step, like 10min (default: found from the data)',
      likeConfig(duration(SECOND, HOUR)),
    )
    .option('--elevation <metres>', 'for the clear-sky curve', numberIn(-500, 9000, 'number'), 0)
    .action(inspectStation);
}
