import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Command } from 'commander';
import { checkSite, type SiteCheck } from '../../../pipelines/offline/check.js';
import { chooseSites, loadConfig } from '../../config/config.js';
import { atOption, siteOption, type SiteOptions } from '../options.js';
import { print } from '../output.js';

const MOST_LISTED = 12;

function verdictOf({ wrong, doubtful }: SiteCheck): string {
  if (wrong.length > 0) return 'something is wrong';
  return doubtful.length > 0 ? 'nothing wrong was found, but see the doubts' : 'nothing wrong was found';
}

function asText(check: SiteCheck): string {
  const line = (label: string, text: string): string => `  ${label.padEnd(9)} ${text}`;
  const listed = (label: string, texts: readonly string[]): string[] => {
    const lines = texts.slice(0, MOST_LISTED);
    if (texts.length > MOST_LISTED) lines.push(`and ${texts.length - MOST_LISTED} more; see --json`);
    return lines.map((text) => line(label, text));
  };
  return [
    `${check.id}: ${verdictOf(check)}`,
    ...Object.entries(check.understood).map(([label, text]) => line(label, text)),
    ...listed('wrong', check.wrong),
    ...listed('doubtful', check.doubtful),
  ].join('\n');
}

async function check({ config, site, at, json }: SiteOptions & { json?: boolean }): Promise<void> {
  const sites = chooseSites(loadConfig(config), site);
  const downloads = mkdtempSync(join(tmpdir(), 'reefcast-check-'));
  const checks: SiteCheck[] = [];
  try {
    for (const each of sites) {
      const result = await checkSite(each, { now: at ?? Date.now(), replay: at !== undefined }, downloads);
      if (!json) print(`${checks.length > 0 ? '\n' : ''}${asText(result)}`);
      checks.push(result);
    }
  } finally {
    rmSync(downloads, { recursive: true, force: true });
  }
  const ok = checks.every(({ wrong }) => wrong.length === 0);
  if (json) print(JSON.stringify({ ok, sites: checks }, null, 2));
  process.exitCode = ok ? 0 : 1;
}

export function addCheck(program: Command): void {
  program
    .command('check')
    .description(
      'read the config and its feeds, store nothing, and say what is wrong or doubtful; exits with 1 if wrong',
    )
    .addOption(siteOption())
    .addOption(atOption())
    .option('--json', 'print JSON')
    .action((_, command: Command) => check(command.optsWithGlobals<SiteOptions>()));
}
