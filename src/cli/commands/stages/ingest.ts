import { archiveFor, type ArchiveProgress } from '../../../../pipelines/ingest/weather/archive.js';
import { ingestFor } from '../../../../pipelines/ingest/ingest.js';
import type { Work } from '../../../../pipelines/stage.js';
import { hasPublicFeed, type Site } from '../../../config/config.js';
import type { SiteOptions } from '../../options.js';
import { note, withProgress } from '../../output.js';
import { withSession } from '../../session.js';
import { failIfAny, runEach, summarised } from './each-site.js';

/** A bar on a terminal, and elsewhere a line at each milestone. */
function archiveWithProgress(group: readonly Site[]): Work {
  let report: ArchiveProgress = () => undefined;
  const work = archiveFor(group, (...progress) => report(...progress));
  return summarised((context, site) =>
    withProgress(site.id, (showBar) => {
      report = (share, detail, isMilestone) => {
        showBar(share, detail);
        if (isMilestone && !process.stderr.isTTY) note(detail);
      };
      return work(context, site);
    }),
  );
}

/** Every site's newest data is stored before any archive is begun. */
export const runIngest = (options: SiteOptions & { archive: boolean }): Promise<void> =>
  withSession(options, 'write', async (session) => {
    const failures = await runEach(session, session.sites, 'ingest', (group) => summarised(ingestFor(group)));
    const fed = options.archive ? session.sites.filter(hasPublicFeed) : [];
    // As a scheduled job does, this leaves an archive to whoever is fetching it already.
    failIfAny([...failures, ...(await runEach(session, fed, 'archive', archiveWithProgress, false))]);
  });
