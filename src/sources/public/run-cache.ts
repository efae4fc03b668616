import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { digest } from '../../base/digest.js';
import { isCacheMiss } from '../../base/errors.js';
import type { Frame } from '../../nwp/frame.js';
import type { RunRecord, RunStore } from './fetch-runs.js';
import type { PublicSite } from './provider.js';

type CachedRun = RunRecord & { readonly frames: readonly Frame[] };

/** Sites' own values of the runs fetched without a database, so that the next backtest need not fetch them again. */
export class RunCache implements RunStore {
  constructor(private readonly downloads: string) {}

  private folderOf({ latitude, longitude, nwp }: PublicSite): string {
    return join(this.downloads, 'runs', digest([nwp.public.id, nwp.baseUrl, latitude, longitude, nwp.points]));
  }

  /** A run whose file is absent or damaged is fetched again. */
  private async read(site: PublicSite, initTime: number): Promise<CachedRun | undefined> {
    try {
      const run = JSON.parse(await readFile(join(this.folderOf(site), `${initTime}.json`), 'utf8')) as CachedRun;
      return run.initTime === initTime ? run : undefined;
    } catch (error) {
      if (!isCacheMiss(error)) throw error;
      return undefined;
    }
  }

  async records(site: PublicSite, from: number, to: number): Promise<CachedRun[]> {
    const names = existsSync(this.folderOf(site)) ? await readdir(this.folderOf(site)) : [];
    const starts = names
      .map((name) => Number(name.replace(/\.json$/, '')))
      .filter((time) => time >= from && time <= to);
    const runs: CachedRun[] = [];
    for (const initTime of starts.sort((a, b) => a - b)) {
      const run = await this.read(site, initTime);
      if (run) runs.push(run);
    }
    return runs;
  }

  async save(site: PublicSite, record: RunRecord, fresh: readonly Frame[]): Promise<number> {
    const all = [...((await this.read(site, record.initTime))?.frames ?? []), ...fresh];
    const frames = new Map(all.map(({ initTime, validTime, values }) => [validTime, { initTime, validTime, values }]));
    const path = join(this.folderOf(site), `${record.initTime}.json`);
    const partial = `${path}.${randomUUID()}.part`;
    await mkdir(this.folderOf(site), { recursive: true, mode: 0o700 });
    await writeFile(partial, JSON.stringify({ ...record, frames: [...frames.values()] }));
    await rename(partial, path);
    return fresh.length;
  }
}
