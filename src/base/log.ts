import { destination, type Logger, pino, stdTimeFunctions } from 'pino';

const DEFAULT_LEVELS = { json: 'info', plain: 'warn' };

/** JSON lines on stderr for the service. `plain` gives a person at a command the message alone. */
export function createLog(style: 'json' | 'plain'): Logger {
  const wanted = process.env.REEFCAST_LOG_LEVEL ?? '';
  const isKnown = wanted === 'silent' || wanted in pino.levels.values;
  const options = {
    level: isKnown ? wanted : DEFAULT_LEVELS[style],
    timestamp: stdTimeFunctions.isoTime,
    formatters: { level: (label: string) => ({ level: label }) },
  };
  if (style === 'json') return pino(options, destination({ fd: 2, sync: true }));
  return pino(options, {
    write(line) {
      const entry = JSON.parse(line) as { level: string; msg: string };
      process.stderr.write(`${entry.level === 'warn' ? 'warning' : entry.level}: ${entry.msg}\n`);
    },
  });
}
