import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { loadConfig } from '../../src/config/config.ts';
import { escapeMarkdown, shorten } from '../../src/core/markdown.ts';
import { redact } from '../../src/core/secrets.ts';
import { getConnection } from '../../src/engine/settings.ts';
import { project } from '../support/cli.ts';

const CONFIG = `staging: shared/staging
connections:
  warehouse:
    type: hive
    url: jdbc:hive2://localhost:10000/default;password=in-the-url
    password: \${LADING_TEST_PASSWORD}
  contacts: { type: hbase, site: "\${LADING_TEST_SITE:-conf/hbase-site.xml}" }
`;

const load = (content) => loadConfig(undefined, project({ 'lading.yaml': content }));

afterEach(() => vi.unstubAllEnvs());

test('variables are filled as text, paths start at the file, and secrets are known', async () => {
  vi.stubEnv('LADING_TEST_PASSWORD', 'p: #x ${HOME}');
  const config = await load(CONFIG);
  expect(config.staging).toBe(join(config.baseDir, 'shared/staging'));
  expect(getConnection(config, 'warehouse').options).toMatchObject({ password: 'p: #x ${HOME}' });
  expect(getConnection(config, 'contacts').options).toMatchObject({
    site: join(config.baseDir, 'conf/hbase-site.xml'),
  });
  expect(redact('saw p: #x ${HOME} and in-the-url', config.secrets)).toBe('saw *** and ***');
});

test('a variable that is not set spoils only its own connection', async () => {
  const config = await load(CONFIG);
  expect(getConnection(config, 'contacts').type).toBe('hbase');
  expect(() => getConnection(config, 'warehouse')).toThrow(/lading\.yaml:6:5: .*LADING_TEST_PASSWORD is not set/);
});

test.each([
  ['staging:', 'stageing:', /lading\.yaml:1:1: .*Did you mean "staging"\?/],
  ['type: hbase', 'type: hbse', /lading\.yaml:7:15: .*Did you mean "hbase"\?/],
  ['password: ${LADING_TEST_PASSWORD}', 'pasword: hunter22', /lading\.yaml:6:5: .*Did you mean "password"\?/],
  ['password: ${LADING_TEST_PASSWORD}', 'password: "hunter22\\q"', /lading\.yaml:6:\d+: This is not valid YAML/],
  ['password: ${LADING_TEST_PASSWORD}', 'password: *hunter22', /lading\.yaml:6:\d+: .*in quotes/],
  ['password: ${LADING_TEST_PASSWORD}', 'password: !hunter22', /lading\.yaml:6:\d+: .*in quotes/],
])('%s -> %s is refused without quoting a secret', async (from, to, message) => {
  const error = await load(CONFIG.replace(from, to)).catch((thrown) => thrown);
  expect(error).toMatchObject({ kind: 'Invalid', message: expect.stringMatching(message) });
  expect(error.message).not.toContain('hunter22');
});

test('what looks like a secret is hidden even if it is not known', () => {
  expect(redact('GET https://u:pw@h/c?sv=1&sig=abc%2Fdef%3D&x=1; Authorization: Bearer eyJhbGciOiJSUzI1NiIs')).toBe(
    'GET https://u:***@h/c?sv=1&sig=***&x=1; Authorization: Bearer ***',
  );
});

test('text stays text in Markdown, and is cut between characters', () => {
  expect(escapeMarkdown('- a_b *c* _d_ [e](http://f) <g> `h` |\n# i')).toBe(
    '\\- a_b \\*c\\* \\_d\\_ \\[e\\](http\\://f) \\<g\\> \\`h\\` \\| \\# i',
  );
  expect([shorten('ab😀😀', 9), shorten('ab😀😀', 10)]).toEqual(['ab😀…', 'ab😀😀']);
});
