import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { findAzurite } from '../../sandbox/azurite.ts';
import { freePort, isListening, packagePath, runProgram } from '../../src/system/index.ts';
import { project, startNode, until } from '../support/cli.ts';

/** Azurite checks a token's issuer, audience and times, but not its signature. */
function token(audience: string) {
  const now = Math.floor(Date.now() / 1000);
  const claims = {
    iss: 'https://sts.windows.net/tenant/',
    aud: audience,
    iat: now - 60,
    nbf: now - 60,
    exp: now + 3600,
  };
  return [{ alg: 'RS256', typ: 'JWT' }, claims, 'unsigned']
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.');
}

test('an Entra token signs in to Azurite over TLS, and a wrong one is told the role it needs', async () => {
  const cwd = project();
  const certificate =
    'req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  await runProgram('openssl', certificate.split(' '), { cwd });
  const port = await freePort();
  const flags = `--blobHost 127.0.0.1 --blobPort ${port} --oauth basic --cert cert.pem --key key.pem --disableTelemetry --skipApiVersionCheck`;
  const azurite = startNode([join(findAzurite()!, '../blob/main.js'), ...flags.split(' ')], { cwd });
  onTestFinished(() => void azurite.child.kill('SIGKILL'));
  await until('Azurite listens', () => isListening(port));

  // Node takes a further certificate authority only as it starts.
  const writeAndRead = (audience: string) => {
    const auth = { method: 'token', token: token(audience) };
    const entry = {
      type: 'blob',
      account: 'devstoreaccount1',
      endpoint: `https://127.0.0.1:${port}/devstoreaccount1`,
      auth,
    };
    const code = `import { openStore } from ${JSON.stringify(pathToFileURL(packagePath('dist/src/storage/stores.js')))};
      const store = await openStore('abfss://data@devstoreaccount1.dfs.localhost/a', [${JSON.stringify(entry)}]);
      console.log(String(await store.write('f', 'signed in').then(() => store.read('f')).catch((error) => error.message)));`;
    return startNode(['--input-type=module', '-e', code], { cwd, env: { NODE_EXTRA_CA_CERTS: join(cwd, 'cert.pem') } })
      .done;
  };
  expect((await writeAndRead('https://storage.azure.com')).stdout).toBe('signed in\n');
  expect((await writeAndRead('https://another.test')).stdout).toContain('Storage Blob Data Contributor');
});
