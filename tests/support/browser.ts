import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'chrome.exe'];

function findChromium() {
  const onPath = (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((folder) => NAMES.map((name) => join(folder, name)));
  return [process.env.CRISOL_CHROMIUM ?? '', ...onPath].find((path) => existsSync(path));
}

// Only on a machine that is there to be set up, such as a CI container.
if (!findChromium() && process.getuid?.() === 0 && !spawnSync('apt-get', ['update', '-q']).error) {
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  spawnSync('apt-get', ['install', '-qy', '-o', 'DPkg::Lock::Timeout=300', 'chromium'], {
    env,
    stdio: 'ignore',
  });
}

export const noChromium = findChromium()
  ? undefined
  : 'Chromium is neither on the PATH nor named by CRISOL_CHROMIUM';

export function launchChromium() {
  return chromium.launch({
    executablePath: findChromium(),
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--no-first-run',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
      '--host-resolver-rules=MAP * ~NOTFOUND',
    ],
  });
}

/** Opens a report from disk, offline. `trouble` gathers every error, warning, dialog and request. */
export async function openReport(browser, path, fragment = '', options = {}) {
  const page = await browser.newPage({
    viewport: { width: 1440, height: 900 },
    locale: 'en-US',
    timezoneId: 'America/Los_Angeles',
    offline: true,
    ...options,
  });
  const url = pathToFileURL(path).href;
  const trouble = [];
  page.on('pageerror', (error) => trouble.push(String(error)));
  page.on(
    'console',
    (message) => ['error', 'warning'].includes(message.type()) && trouble.push(message.text()),
  );
  page.on('dialog', (dialog) => trouble.push(`dialog: ${dialog.message()}`) && dialog.dismiss());
  page.on(
    'request',
    (request) =>
      request.url().startsWith(url) ||
      request.url().startsWith('blob:') ||
      trouble.push(`request: ${request.url()}`),
  );
  await page.goto(url + fragment);
  await settled(page);
  return { page, trouble };
}

export function settled(page) {
  return page.locator('.page[aria-busy="false"]').waitFor();
}

/** Goes to another address in the same report. */
export async function visit(page, fragment) {
  await page.evaluate(
    (hash) =>
      location.hash === hash ||
      new Promise((resolve) => {
        addEventListener('hashchange', () => resolve(true), { once: true });
        location.hash = hash;
      }),
    fragment,
  );
  await settled(page);
}
