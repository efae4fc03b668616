import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import pg from 'pg';
import { inFile, InputError, quote } from '../../base/errors.js';

/** False for a plain connection. */
export type Encryption = ConnectionOptions | false;

export interface DatabaseUrl {
  /** Without the parameters read here, which pg would take otherwise than psql does. */
  readonly connectionString: string;
  readonly options: string;
  /** One, or two to try in turn. */
  readonly encryptions: readonly Encryption[];
}

const OUR_PARAMETER = /^(options|ssl|sslmode|sslrootcert|sslcert|sslkey)=/;
const MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'];
/** pg's own ways to say it, which psql does not know. */
const NO_VERIFY = 'no-verify';
const SSL_PARAMETER: Readonly<Record<string, string>> = {
  true: 'verify-full',
  1: 'verify-full',
  false: 'disable',
  0: 'disable',
};

const settingOf = (parameters: URLSearchParams, name: string): string | undefined =>
  parameters.get(name) || process.env[`PG${name.toUpperCase()}`] || undefined;

/** The file that a setting names, or else psql's usual one if that exists. */
function pemOf(parameters: URLSearchParams, name: string, usualName: string): string | undefined {
  const path = settingOf(parameters, name);
  if (path) return inFile(`${name} ${path}`, () => readFileSync(path, 'utf8'));
  const usual = process.env.HOME && join(process.env.HOME, '.postgresql', usualName);
  return usual && existsSync(usual) ? inFile(usual, () => readFileSync(usual, 'utf8')) : undefined;
}

function modeOf(parameters: URLSearchParams): string {
  const ssl = parameters.get('ssl');
  if (ssl && !parameters.has('sslmode')) return SSL_PARAMETER[ssl] ?? ssl;
  const namesRoot = parameters.has('sslrootcert') || process.env.PGSSLROOTCERT === 'system';
  return settingOf(parameters, 'sslmode') ?? (namesRoot ? 'verify-full' : 'prefer');
}

function tlsOf(parameters: URLSearchParams, mode: string): ConnectionOptions {
  const trustsSystem = settingOf(parameters, 'sslrootcert') === 'system';
  const ca = trustsSystem ? undefined : pemOf(parameters, 'sslrootcert', 'root.crt');
  const cert = pemOf(parameters, 'sslcert', 'postgresql.crt');
  const identity = cert ? { cert, key: pemOf(parameters, 'sslkey', 'postgresql.key') } : {};
  if (mode === NO_VERIFY) return { ...identity, rejectUnauthorized: false };
  if (mode === 'verify-full') return { ...identity, ca };
  if (ca) return { ...identity, ca, checkServerIdentity: () => undefined };
  // Anyone can get a public authority's signature, so without the name it would prove nothing.
  return { ...identity, rejectUnauthorized: trustsSystem || mode === 'verify-ca' };
}

function encryptionsOf(parameters: URLSearchParams): Encryption[] {
  const mode = modeOf(parameters);
  if (!MODES.includes(mode) && mode !== NO_VERIFY)
    throw new InputError(`sslmode is ${quote(mode)}, but must be one of ${MODES.join(', ')}`);
  if (mode === 'disable') return [false];
  const tls = tlsOf(parameters, mode);
  if (mode === 'allow') return [false, tls];
  return mode === 'prefer' ? [tls, false] : [tls];
}

/** Reads `options` and the SSL settings as psql does, from the URL and then from the environment. */
export function readDatabaseUrl(url: string): DatabaseUrl {
  const [, address, query] = /^([^?]*)\??(.*)$/s.exec(url) ?? [];
  const parameters = new URLSearchParams(query);
  const others = query.split('&').filter((pair) => !OUR_PARAMETER.test(pair));
  const connectionString = `${address}?${others.join('&')}`;
  const isSocket = new pg.Client({ connectionString, ssl: true }).host.startsWith('/');
  return {
    connectionString,
    options: settingOf(parameters, 'options') ?? '',
    encryptions: isSocket ? [false] : encryptionsOf(parameters),
  };
}
