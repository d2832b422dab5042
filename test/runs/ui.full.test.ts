/** The Temporal UI and the HTML report in a real browser. With LADING_SCREENSHOTS set to a folder, it keeps what it saw. */
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { LadingError } from '../../src/core/errors.ts';
import { findProgram } from '../../src/system/index.ts';
import { lading, until } from '../support/cli.ts';
import { server } from '../support/servers.ts';
import { temporalEnv, unique, useSharedTemporal, workplace } from './support.ts';

useSharedTemporal();

const MARKUP = '<img src=x onerror=alert(1)> **bold** [link](http://localhost/x)';

async function browse() {
  const executablePath = process.env.LADING_CHROMIUM ?? (await findProgram('chromium'));
  if (!executablePath) throw new Error('Install chromium, or set LADING_CHROMIUM to its path.');
  const args = [
    '--disable-gpu',
    '--disable-quic',
    '--disable-component-update',
    '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost',
  ];
  const browser = await chromium.launch({ executablePath, args });
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1280, height: 800 } });
  page.setDefaultTimeout(120_000);
  const text = async () =>
    (
      await Promise.all(
        page.frames().map((frame) =>
          frame
            .locator('body')
            .textContent({ timeout: 2000 })
            .catch(() => ''),
        ),
      )
    ).join('\n');
  const shows = (...wanted) =>
    until(
      `the page shows ${wanted}`,
      async () => ((all) => wanted.every((one) => all.includes(one)))(await text()),
      90_000,
    );
  const keep = (name) =>
    process.env.LADING_SCREENSHOTS && page.screenshot({ path: join(process.env.LADING_SCREENSHOTS, name) });
  return { page, shows, keep };
}

test('the UI names the steps and shows live progress and a readable failure, and the report draws the run', async () => {
  let release: (error: Error) => void;
  const failure = new Promise((_, reject) => (release = reject));
  const files = Object.fromEntries([1, 2, 3].map((i) => [`in/${i}.csv`, `state,device\nColorado,${i}\nUtah,${i}\n`]));
  const { start, folder } = await workplace(files, { tasks: { notify: () => failure } });
  const steps = {
    visits: { uses: 'file.read', path: 'in', where: "state = 'Colorado'", splitBytes: 1 },
    by_device: { uses: 'sql', query: 'select device, count(*) as visits from visits group by 1' },
    checked: { uses: 'check', from: 'by_device', rules: [{ unique: 'device' }] },
    save: { uses: 'file.write', from: 'checked', path: 'out.orc' },
  };
  const good = await start({ name: 'colorado', steps }, { id: unique('colorado') });
  await good.result();
  const bad = await start({
    name: 'colorado',
    description: MARKUP,
    steps: { visits: steps.visits, notify: { uses: 'task', activity: 'notify', needs: 'visits' } },
  });
  await until('the task runs', async () => (await bad.status()).steps.notify?.status === 'running');

  const { page, shows, keep } = await browse();
  const { uiUrl } = await server('temporal');
  const open = async (id, tab) => {
    await page.goto(`${uiUrl}/namespaces/default/workflows/${encodeURIComponent(id)}`);
    await page.getByRole('tab', { name: tab }).click();
  };
  await open(good.id, /Timeline/);
  await shows('visits: read 3 of 3', 'by_device', 'save: finish');
  await keep('temporal-ui.png');

  await open(bad.id, /User Metadata/);
  await shows('colorado: file.read → task', MARKUP, '1 of 2 steps done', 'visits: completed, 3 rows, 3 of 3 splits');
  await keep('live.png');
  release(new LadingError('Permanent', `The pager refused ${MARKUP}`));
  await bad.result();
  await open(bad.id, /Timeline/);
  await shows('failed: The pager refused');
  await keep('failed.png');

  await lading(['runs', 'show', bad.id, '--html', 'report.html'], { cwd: folder, env: await temporalEnv() });
  await page.goto(pathToFileURL(join(folder, 'report.html')).href);
  await shows(`The pager refused ${MARKUP}`);
  expect([
    await page.locator('svg rect').count(),
    await page.locator('.bar').count(),
    await page.locator('img, script, a').count(),
  ]).toEqual([2, 2, 0]);
  await keep('report.png');
});
