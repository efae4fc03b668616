import { type Command, InvalidArgumentError, Option } from 'commander';
import { unique } from '../../../base/collections.js';
import { ceilTo, HOUR } from '../../../base/time.js';
import { cron } from '../../../config/fields.js';
import { INPUTS } from '../../../forecasting/roles.js';
import { likeConfig, numberBetween, parseTime, siteOption } from '../../options.js';
import { runBacktest } from './backtest.js';
import { runCompare } from './compare.js';
import { runTune } from './tune.js';

function parseHorizons(text: string): number[] {
  if (!/^[0-3](,[0-3])*$/.test(text)) throw new InvalidArgumentError('Give horizons from 0 to 3, like 1,2,3.');
  return unique(text.split(',').map(Number)).sort();
}

export function addExperiments(program: Command): void {
  const wholeHour = (text: string): number => ceilTo(parseTime(text), HOUR);
  const overPeriod = (name: string, description: string): Command =>
    program
      .command(name)
      .description(description)
      .requiredOption('--from <day>', 'the first day, in UTC, or a time', wholeHour)
      .requiredOption('--to <day>', 'the end; this day is not included', wholeHour)
      .addOption(siteOption());
  const replaying = (name: string, description: string): Command =>
    overPeriod(name, description)
      .addOption(new Option('--inputs <feeds>', 'what the models may use').choices(INPUTS).default('both'))
      .option('--horizons <list>', 'hours ahead; 0 is downscaling of WRF (default: 1,2,3)', parseHorizons)
      .option('--train <cron>', 'retrain on this schedule instead, to save time', likeConfig(cron))
      .option('--report <file.html>', 'write a self-contained page with charts');

  replaying('backtest', 'replay the live schedule from the configured files, with no database, and print scores')
    .option('--alone', 'no site learns from another')
    .option('--out <file.csv>', 'write every hourly forecast')
    .option('--out-steps <file.csv>', "write every forecast at the site's step")
    .option('--out-days <file.csv>', 'write every issue of the outlook')
    .option('--out-scores <file.csv>', "write the plant's scores by lead, day and month")
    .option('--out-portfolios <file.csv>', "write every portfolio's forecasts, hourly and at its step")
    .option('--out-portfolio-days <file.csv>', "write every issue of the portfolios' outlooks")
    .action((_, command: Command) => runBacktest(command.optsWithGlobals()));

  replaying('compare', 'backtest rival searches and regressors beside the default and no selection')
    .argument('[combinations...]', 'like ga, svr, gga+c1+d1 or nsga2+mlp-ga+dbscan')
    .option('--seeds <n>', 'backtests of each', numberBetween(1, 100), 3)
    .option('--budget <fits>', 'fits for each search', numberBetween(100, 1e8), 5000)
    .action((combinations: string[], _, command: Command) => runCompare(combinations, command.optsWithGlobals()));

  overPeriod('tune', "tune the ELM's and the search's parameters, and print config to paste")
    .option(
      '--budget <trials>',
      'trials for Bayesian optimisation, and as many for random search',
      numberBetween(1, 500),
      20,
    )
    .action((_, command: Command) => runTune(command.optsWithGlobals()));
}
