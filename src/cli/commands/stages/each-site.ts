import { runStage } from '../../../../pipelines/run-stage.js';
import { type Context, type Done, type Work } from '../../../../pipelines/stage.js';
import { unique } from '../../../base/collections.js';
import { InputError, messageOf } from '../../../base/errors.js';
import type { Site } from '../../../config/config.js';
import { leftOutNotice } from '../../../reporting/portfolio-tables.js';
import { sharingFeeds } from '../../../sources/sharing.js';
import type { Stage } from '../../../store/stages/stage-names.js';
import type { SiteOptions } from '../../options.js';
import { note, print } from '../../output.js';
import { type Session, withSession } from '../../session.js';

/** A stage that prints its result. */
export const shown =
  <Result extends Done>(
    work: (context: Context, site: Site) => Promise<Result>,
    show: (result: Result, site: Site) => void,
  ): Work =>
  async (context, site) => {
    const result = await work(context, site);
    show(result, site);
    return result;
  };

export const summarised = (work: Work): Work => shown(work, ({ summary }, site) => print(`${site.id}: ${summary}`));

/** For sites that share their feeds. */
type GroupWork = (group: readonly Site[]) => Work;
export type PortfolioStage = (session: Session) => Promise<void>;

/** Gives a message for each site that failed. */
export async function runEach(
  session: Session,
  sites: readonly Site[],
  stage: Stage,
  workFor: GroupWork,
  wait: boolean = true,
): Promise<string[]> {
  const failures: string[] = [];
  for (const group of sharingFeeds(sites)) {
    const work = workFor(group);
    for (const site of group) {
      await runStage(session, site, stage, work, wait).catch((error: unknown) => {
        const message = messageOf(error);
        failures.push(
          session.sites.length > 1 && !message.startsWith('site ') ? `site ${site.id}: ${message}` : message,
        );
      });
    }
  }
  return failures;
}

export function failIfAny(failures: readonly string[]): void {
  if (failures.length > 0) throw new InputError(unique(failures).join('\n'));
}

/** The portfolios follow their members, whether or not one of those has failed. */
export const runForSites = (
  stage: Stage,
  options: SiteOptions,
  work: Work,
  forPortfolios?: PortfolioStage,
): Promise<void> =>
  withSession(options, 'write', async (session) => {
    const failures = await runEach(session, session.sites, stage, () => work);
    const { portfolios } = session.config;
    if (forPortfolios && portfolios.length > 0) {
      if (options.site !== undefined) note(leftOutNotice(portfolios));
      else await forPortfolios(session).catch((error: unknown) => failures.push(messageOf(error)));
    }
    failIfAny(failures);
  });
