import { CronExpressionParser } from 'cron-parser';
import { floorTo, SECOND } from '../base/time.js';

/** The latest time, at or before `time`, that a cron expression names in UTC. */
export function latestSlot(expression: string, time: number): number {
  return CronExpressionParser.parse(expression, { tz: 'UTC', currentDate: floorTo(time, SECOND) + SECOND })
    .prev()
    .getTime();
}

export function nextSlot(expression: string, time: number): number {
  return CronExpressionParser.parse(expression, { tz: 'UTC', currentDate: time }).next().getTime();
}
