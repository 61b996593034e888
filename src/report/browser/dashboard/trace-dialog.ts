import { element } from '../element.ts';

export interface Trace {
  /** The figure, as the reader sees it. */
  label: string;
  command: string;
}

/** Shows commands to copy. Figures that have the same rows behind them share one. */
export function showTraces(title: string, traces: readonly Trace[], signal: AbortSignal): void {
  const entries = [...new Set(traces.map(({ command }) => command))].map((command) => {
    const labels = traces.filter((trace) => trace.command === command).map(({ label }) => label);
    const text = element('pre', {}, command);
    const button = element('button', { type: 'button', 'aria-live': 'polite' }, 'Copy');
    button.addEventListener('click', async () => {
      try {
        await navigator.clipboard.writeText(command);
        button.textContent = 'Copied';
      } catch {
        // A page that is served without HTTPS, or inside a mail program, has no clipboard.
        getSelection()?.selectAllChildren(text);
        button.textContent = 'Selected: copy it by hand';
      }
    });
    return [element('header', {}, element('span', {}, labels.join(' · ')), button), text];
  });
  const close = (): void => dialog.close();
  const dialog = element(
    'dialog',
    { class: 'panel trace', 'aria-label': `Trace ${title}`, onclose: () => dialog.remove() },
    element(
      'header',
      {},
      element('h2', {}, title),
      element('button', { type: 'button', onclick: close }, 'Close'),
    ),
    element(
      'p',
      { class: 'about' },
      "To list the file lines behind a figure, run its command in the project's folder, " +
        'in bash or zsh.',
    ),
    entries,
  );
  signal.addEventListener('abort', close);
  document.body.append(dialog);
  dialog.showModal();
}
