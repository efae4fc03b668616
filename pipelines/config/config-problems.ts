import { groupBy } from '../../src/base/collections.js';
import { MINUTE } from '../../src/base/time.js';
import type { Site } from '../../src/config/config.js';
import { describeSite, subjectOf } from '../../src/config/description.js';
import type { Db } from '../../src/store/database.js';
import { explainDifference, isSuperseded, loadTakenUp, type TakenUp } from '../../src/store/sites/descriptions.js';
import { loadLiveProcesses, type Process } from '../../src/store/sites/processes.js';

/** What is wrong with the config of a process, as opposed to a site. */
export interface ConfigProblem {
  readonly kind: 'config_refused' | 'config_superseded';
  readonly message: string;
}

/** Processes take up one edit at slightly different moments. */
const RELOAD_GRACE = MINUTE;

export const refusalProblem = (titles: string, refusal: string): ConfigProblem => ({
  kind: 'config_refused',
  message: `An edit of the config is refused by ${titles}, and the old config stays in use: ${refusal}`,
});

/** Undefined unless one of the process's descriptions was superseded by `asOf`. */
export async function findSupersession(
  db: Db,
  { title, digests, isWorker }: Process,
  histories: ReadonlyMap<string, readonly TakenUp[]>,
  asOf: number = Infinity,
): Promise<ConfigProblem | undefined> {
  const stale = [...histories].filter(
    ([subject, history]) => history[0].takenUpAt <= asOf && isSuperseded(history, digests[subject] ?? ''),
  );
  if (stale.length === 0) return undefined;
  const [[subject, history]] = stale;
  const own = history.find(({ digest }) => digest === digests[subject]) ?? history[0];
  const more = stale.length > 1 ? ` and ${stale.length - 1} more` : '';
  const effect = isWorker
    ? 'It leaves that work to others. Give it the same config, or send it SIGHUP to put its own in force.'
    : 'Give it the same config.';
  return {
    kind: 'config_superseded',
    message: `The config of ${title} is superseded for ${subject}${more}: ${await explainDifference(db, history[0], own)}. ${effect}`,
  };
}

/** Of the running processes that have one of these sites, or of all: several configs may share a database. */
export async function loadConfigProblems(db: Db, now: number, sites?: readonly Site[]): Promise<ConfigProblem[]> {
  const processes = (await loadLiveProcesses(db)).filter(
    ({ digests }) => sites?.some((site) => digests[subjectOf(describeSite(site))] !== undefined) ?? true,
  );
  if (processes.length === 0) return [];
  const problems = [...groupBy(processes, ({ refusal }) => refusal)].flatMap(([refusal, some]) =>
    refusal === null ? [] : [refusalProblem(some.map(({ title }) => title).join(' and '), refusal)],
  );
  const histories = await loadTakenUp(db);
  for (const each of processes) {
    const problem = await findSupersession(db, each, histories, now - RELOAD_GRACE);
    if (problem) problems.push(problem);
  }
  return problems;
}
