import type { Command } from 'commander';
import { ALERT_PATIENCE } from '../../../pipelines/alert.js';
import { healthOf } from '../../../pipelines/health.js';
import { RECENT_DAYS } from '../../../pipelines/verify.js';
import { round } from '../../base/numbers.js';
import { formatTime, MINUTE } from '../../base/time.js';
import { feedTitle } from '../../config/nwp.js';
import { isHourlyGhi, roleName, rolesOf } from '../../forecasting/roles.js';
import { creditsOf, creditWords } from '../../reporting/credits.js';
import {
  type Health,
  healthRecord,
  leansOnFleet,
  trainingWords,
  unfinishedArchives,
} from '../../reporting/health-record.js';
import { toRecord } from '../../reporting/records.js';
import { alertRecord } from '../../reporting/alert-bodies.js';
import { plainTable } from '../../reporting/text-table.js';
import { scoresTable } from '../../reporting/result-tables.js';
import { fixed, GENERATED_NOTICE } from '../../reporting/words.js';
import { describeWarning, type Warning } from '../../stations/warnings.js';
import { type UndeliveredAlert, undeliveredAlerts } from '../../store/alerts.js';
import { loadWarnings } from '../../store/warnings.js';
import { type DecisionRow, modelsInUse } from '../../store/models.js';
import { fileProblems } from '../../store/source-files.js';
import { atOption, siteOption, type SiteOptions } from '../options.js';
import { print } from '../output.js';
import { type Session, withSession } from '../session.js';

interface Status extends Health {
  readonly models: readonly DecisionRow[];
  readonly warnings: readonly Warning[];
  readonly files: readonly { name: string; problem: string }[];
  readonly undelivered: readonly UndeliveredAlert[];
}

const MODEL_FIELDS = [
  'inputs',
  'horizon',
  'modelId',
  'regressor',
  'trainedAt',
  'featureSetVersion',
  'validationRmse',
  'action',
] as const;
const MOST_LISTED = 12;

async function statusOf({ db, sites, now }: Session): Promise<Status[]> {
  const ids = sites.map(({ id }) => id);
  const warnings = await loadWarnings(db, ids, now);
  const files = await fileProblems(db, ids);
  const undelivered = await undeliveredAlerts(db, ids, now - ALERT_PATIENCE);
  const all: Status[] = [];
  for (const health of await healthOf(db, sites, now)) {
    const { id } = health.site;
    all.push({
      ...health,
      models: await modelsInUse(db, id, rolesOf(health.site), now),
      warnings: warnings.get(id) ?? [],
      files: files.filter(({ siteId }) => siteId === id),
      undelivered: undelivered.filter(({ siteId, raisedAt }) => siteId === id && raisedAt <= now),
    });
  }
  return all;
}

function asJson(status: Status): object {
  return {
    ...healthRecord(status),
    models: status.models.filter(isHourlyGhi).map((model) => toRecord(MODEL_FIELDS, model)),
    other_models: status.models
      .filter((model) => !isHourlyGhi(model))
      .map((model) =>
        toRecord(['target', 'stepMinutes', ...MODEL_FIELDS], { ...model, stepMinutes: model.step / MINUTE }),
      ),
    neighbours: status.site.neighbours.map(({ id, km }) => ({ id, km: round(km, 1) })),
    warnings: status.warnings.map(({ kind, from, to, message }) => ({
      kind,
      from: formatTime(from),
      to: formatTime(to),
      message,
    })),
    files: status.files.map(({ name, problem }) => ({ name, problem })),
    undelivered_alerts: status.undelivered.map((alert) => ({
      ...alertRecord(alert),
      attempts: alert.attempts,
      error: alert.error,
      given_up: alert.abandonedAt !== null,
    })),
  };
}

function describeUndelivered({ kind, state, raisedAt, attempts, error, abandonedAt }: UndeliveredAlert): string {
  const fate = abandonedAt === null ? 'not delivered yet' : 'never delivered';
  const cause = error === null ? '' : `; try ${attempts} failed: ${error}`;
  return `${fate}: ${kind} ${state} at ${formatTime(raisedAt)}${cause}`;
}

function asText(status: Status): string {
  const { site, training, problems, doubts, measuredTime, feeds, forecasts } = status;
  const { models, scores, warnings, files, undelivered } = status;
  const when = (time: number | null | undefined): string => (typeof time === 'number' ? formatTime(time) : 'none');
  const listed = (label: string, lines: readonly string[]): string[] =>
    [
      ...lines.slice(0, MOST_LISTED),
      ...(lines.length > MOST_LISTED ? [`and ${lines.length - MOST_LISTED} more; see --json`] : []),
    ].map((line) => `  ${label.padEnd(9)} ${line}`);
  const modelLines = models.map(
    (model) =>
      `${roleName(model)}: model ${model.modelId} (${model.regressor}, ${model.features.length} features, set ${model.featureSetVersion}), ` +
      `trained ${when(model.trainedAt)}, validation RMSE ${fixed(model.validationRmse, 1)}${model.action === 'pinned' ? ', pinned' : ''}`,
  );
  const noModel = leansOnFleet(status) ? "none of its own yet; the fleet's model serves it" : 'none';
  const neighbours = site.neighbours.map(({ id, km }) => `${id} (${fixed(km)} km)`);
  const calm = training ? 'training' : 'healthy';
  const headline = problems.length === 0 ? calm : 'unhealthy';
  return [
    `${site.id}: ${headline}`,
    ...listed('training', training ? [trainingWords(status)] : []),
    ...listed(
      'problem',
      problems.map(({ message }) => message),
    ),
    ...listed(
      'doubt',
      doubts.map(({ message }) => message),
    ),
    ...listed('alert', undelivered.map(describeUndelivered)),
    ...listed('station', [`last trusted hour ${when(measuredTime)}`]),
    ...feeds.flatMap(({ feed, initTime, endTime }) =>
      listed(feedTitle(feed), [initTime === null ? 'none' : `newest run ${when(initTime)}, reaching ${when(endTime)}`]),
    ),
    ...listed('archive', unfinishedArchives(feeds)),
    ...listed('forecast', [
      forecasts.length === 0 ? 'none' : `issued ${when(forecasts[0].issueTime)} by ${forecasts[0].method}`,
    ]),
    ...listed('model', modelLines.length === 0 ? [noModel] : modelLines),
    ...listed('near', neighbours.length === 0 ? [] : [neighbours.join(', ')]),
    ...listed('warning', warnings.toReversed().map(describeWarning)),
    ...listed(
      'file',
      files.map(({ name, problem }) => `${name}: ${problem}`),
    ),
    ...(scores.length === 0
      ? listed('skill', ['nothing verified lately'])
      : [plainTable(scoresTable(`  skill     last ${RECENT_DAYS} days`, scores))]),
    ...creditsOf([site]).map(creditWords),
    ...(site.generated ? [GENERATED_NOTICE] : []),
  ].join('\n');
}

export function addStatus(program: Command): void {
  program
    .command('status')
    .description('show freshness, models and skill for each site; exits with 1 if any is unhealthy')
    .addOption(siteOption())
    .addOption(atOption())
    .option('--json', 'print JSON')
    .action(async ({ json }: { json?: boolean }, command: Command) => {
      const all = await withSession(command.optsWithGlobals<SiteOptions>(), 'read', statusOf);
      const healthy = all.every(({ problems }) => problems.length === 0);
      print(json ? JSON.stringify({ healthy, sites: all.map(asJson) }, null, 2) : all.map(asText).join('\n\n'));
      process.exitCode = healthy ? 0 : 1;
    });
}
