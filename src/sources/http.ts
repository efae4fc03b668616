import { createHash, randomUUID } from 'node:crypto';
import { createWriteStream, existsSync } from 'node:fs';
import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError, messageOf } from '../base/errors.js';
import { MINUTE, SECOND } from '../base/time.js';
import { describeFile, type SourceFile } from './files.js';

export interface HttpSettings {
  readonly tokenEnv?: string;
  readonly tokenHeader?: string;
  readonly timeout: number;
  readonly retries: number;
  readonly maxMb: number;
}

const LONGEST_WAIT = 2 * MINUTE;
const MOST_REDIRECTS = 5;
const TOKEN = '{token}';

class Refusal extends InputError {
  constructor(
    message: string,
    /** How long to wait before trying again; undefined if that would not help. */
    readonly wait?: number,
  ) {
    super(message);
  }
}

/** For logs and the database: without a login, and without query values that may be keys. */
export const publicName = (url: string): string =>
  url.replace(/\/\/[^/]*@/, '//').replace(/([?&][^=&]*(?:key|token|secret|pass|sig|auth)[^=&]*=)[^&]*/gi, '$1…');

function tokenOf({ tokenEnv }: HttpSettings, url: string): string | undefined {
  if (!tokenEnv && url.includes(TOKEN)) throw new InputError(`has ${TOKEN}, but http.token_env is not set`);
  const token = tokenEnv && process.env[tokenEnv]?.trim();
  if (tokenEnv && !token) throw new InputError(`the environment variable ${tokenEnv} (http.token_env) is not set`);
  if (token && /[^\x20-\x7e]/.test(token))
    throw new InputError(`the token in ${tokenEnv} has characters that HTTP cannot carry`);
  return token;
}

/** Redirects are followed by hand, so that the token goes to no other origin. */
async function request(
  address: string,
  secret: Record<string, string>,
  headers: Record<string, string>,
  signal: AbortSignal,
): Promise<Response> {
  let url = new URL(address);
  const { origin, username, password } = url;
  if (username) secret = { authorization: `Basic ${btoa(decodeURIComponent(`${username}:${password}`))}`, ...secret };
  url.username = url.password = '';
  for (let hop = 0; hop <= MOST_REDIRECTS; hop++) {
    const response = await fetch(url, {
      headers: { ...headers, ...(url.origin === origin ? secret : {}) },
      redirect: 'manual',
      signal,
    });
    const location = response.headers.get('location');
    if (![301, 302, 303, 307, 308].includes(response.status) || !location) return response;
    void response.body?.cancel();
    url = new URL(location, url);
  }
  throw new Refusal('redirects too often');
}

function refusalOf(response: Response): Refusal {
  const message = `the server answered ${response.status}`;
  if (response.status < 500 && ![408, 429].includes(response.status)) return new Refusal(message);
  const after = response.headers.get('retry-after') ?? '0';
  const wait = Math.max(0, /^\d+$/.test(after) ? Number(after) * SECOND : Date.parse(after) - Date.now()) || 0;
  return wait > LONGEST_WAIT
    ? new Refusal(`${message} and asked for a wait of ${Math.round(wait / SECOND)} s`)
    : new Refusal(message, wait);
}

/** The copy is replaced only by a whole download. */
async function save(response: Response, path: string, maxMb: number): Promise<void> {
  const limit = maxMb * 2 ** 20;
  const tooLarge = new Refusal(`is larger than the limit of ${maxMb} MB (http.max_mb)`);
  if (Number(response.headers.get('content-length')) > limit) throw tooLarge;
  const partial = `${path}.${randomUUID()}.part`;
  async function* bounded(): AsyncGenerator<Uint8Array> {
    let size = 0;
    for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
      if ((size += chunk.length) > limit) throw tooLarge;
      yield chunk;
    }
  }
  try {
    await pipeline(bounded, createWriteStream(partial));
    await rename(partial, path);
  } finally {
    await rm(partial, { force: true });
  }
  const validators = {
    'if-none-match': response.headers.get('etag'),
    'if-modified-since': response.headers.get('last-modified'),
  };
  await writeFile(
    `${path}.json`,
    JSON.stringify(validators, (_, value: unknown) => value ?? undefined),
  );
}

async function validatorsOf(path: string): Promise<Record<string, string>> {
  try {
    return existsSync(path) ? (JSON.parse(await readFile(`${path}.json`, 'utf8')) as Record<string, string>) : {};
  } catch {
    return {};
  }
}

/** Brings the copy of a URL in `folder` up to date. Undefined if the server does not have it (yet). */
export async function download(url: string, settings: HttpSettings, folder: string): Promise<SourceFile | undefined> {
  const token = tokenOf(settings, url);
  const address = url.replaceAll(TOKEN, encodeURIComponent(token ?? ''));
  const header = settings.tokenHeader ? { [settings.tokenHeader]: token ?? '' } : { authorization: `Bearer ${token}` };
  const secret = token && address === url ? header : {};
  const path = join(folder, createHash('sha256').update(url).digest('hex').slice(0, 32));
  await mkdir(folder, { recursive: true, mode: 0o700 });

  for (let attempt = 0; ; attempt++) {
    const finished = new AbortController();
    const timer = setTimeout(() => finished.abort(), settings.timeout);
    try {
      const response = await request(address, secret, await validatorsOf(path), finished.signal);
      if (response.status === 404 || response.status === 204) return undefined;
      if (response.status === 200) await save(response, path, settings.maxMb);
      else if (response.status !== 304) throw refusalOf(response);
      return describeFile(path, publicName(url));
    } catch (error) {
      const cause = finished.signal.aborted
        ? `timed out after ${settings.timeout / SECOND} s`
        : messageOf((error as Error).cause ?? error);
      const { message, wait } = error instanceof Refusal ? error : new Refusal(cause, 0);
      if (wait === undefined || attempt >= settings.retries) {
        const hidden = token ? message.replaceAll(token, '…').replaceAll(encodeURIComponent(token), '…') : message;
        // Without its cause, which may hold the token.
        throw new InputError(attempt > 0 ? `${hidden} (${attempt + 1} tries)` : hidden);
      }
      await sleep(Math.max(wait, 250 * 2 ** attempt));
    } finally {
      clearTimeout(timer);
      finished.abort();
    }
  }
}
