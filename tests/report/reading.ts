// What a reader of a dashboard does and sees.
import { readFileSync } from 'node:fs';

export const widget = (page, title) =>
  page.locator('section').filter({ has: page.getByRole('heading', { name: title, exact: true }) });

export const card = (page, title) => widget(page, title).locator('.figure').textContent();

export function cellsOf(within) {
  return within
    .locator('tbody tr')
    .evaluateAll((rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent)));
}

export async function downloadedCsv(page, title) {
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    widget(page, title).getByRole('button', { name: 'Download CSV' }).click(),
  ]);
  return readFileSync(await download.path(), 'utf8');
}

/** From now on, each canvas keeps the texts that were painted since it was last cleared. */
export function watchCanvases(page) {
  return page.evaluate(() => {
    if (window.isWatching) return;
    window.isWatching = true;
    const { fillText, clearRect } = CanvasRenderingContext2D.prototype;
    CanvasRenderingContext2D.prototype.clearRect = function (...args) {
      this.canvas.painted = [];
      clearRect.apply(this, args);
    };
    CanvasRenderingContext2D.prototype.fillText = function (...args) {
      this.canvas.painted = [...(this.canvas.painted ?? []), args[0]];
      fillText.apply(this, args);
    };
  });
}

export function paintedIn(within) {
  return within
    .locator('canvas')
    .evaluateAll((canvases) => canvases.flatMap((canvas) => canvas.painted ?? []));
}

/** A place in a chart, given as shares of its width and height. */
async function placeIn(chart, across, down) {
  const { width, height } = await chart.boundingBox();
  return { position: { x: width * across, y: height * down } };
}

export async function tooltipAt(within, across, down) {
  const chart = within.locator('.chart');
  await chart.hover(await placeIn(chart, across, down));
  return within.locator('.tooltip').innerText();
}

export async function clickAt(within, across, down) {
  const chart = within.locator('.chart');
  await chart.click(await placeIn(chart, across, down));
}
