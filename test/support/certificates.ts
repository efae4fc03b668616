import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { fileWith, scratch } from './files.js';

/** A new private authority, and a certificate from it for the address 127.0.0.1 only. */
export function privateAuthority() {
  const cwd = scratch();
  const openssl = (words) => execFileSync('openssl', words.split(' '), { cwd, stdio: 'pipe' });
  const newKey = '-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes';
  fileWith('subjectAltName=IP:127.0.0.1', 'names', cwd);
  openssl(`req -x509 ${newKey} -subj /CN=authority -keyout ca.key -out ca.crt`);
  openssl(`req ${newKey} -subj /CN=server -keyout server.key -out server.csr`);
  openssl('x509 -req -in server.csr -CA ca.crt -CAkey ca.key -set_serial 1 -extfile names -out server.crt');
  return { ca: join(cwd, 'ca.crt'), cert: join(cwd, 'server.crt'), key: join(cwd, 'server.key') };
}
