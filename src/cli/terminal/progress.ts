import { shortened } from './grid.ts';
import { isScreen, tell } from './print.ts';
import { oneLine } from './printable.ts';

export interface ProgressEvent {
  stage: string;
  done: number;
  total: number;
  label: string;
}

const BAR = 20;

/**
 * Runs `work` with one line on standard error that follows its progress. Off a terminal, only a
 * wait is told.
 */
export async function withProgress<T>(
  work: (onProgress: (event: ProgressEvent) => void) => Promise<T>,
): Promise<T> {
  let latest: ProgressEvent | undefined;
  if (!isScreen(process.stderr)) {
    return work((event) => {
      if (event.stage === 'waiting' && latest?.stage !== 'waiting')
        tell([`Waiting: ${event.label}`]);
      latest = event;
    });
  }
  const startedAt = Date.now();
  const timer = setInterval(() => {
    const seconds = Math.round((Date.now() - startedAt) / 1000);
    const line = `${seconds} s  ${latest ? describe(latest) : 'starting'}`;
    process.stderr.write(`\r${shortened(line, (process.stderr.columns || 80) - 1)}\x1b[K`);
  }, 150);
  try {
    return await work((event) => {
      latest = event;
    });
  } finally {
    clearInterval(timer);
    tell([]);
  }
}

function describe({ stage, done, total, label }: ProgressEvent): string {
  const bar =
    total > 1
      ? `${'█'.repeat(Math.floor((BAR * done) / total)).padEnd(BAR, '░')} ${done}/${total}  `
      : '';
  return `${stage}  ${bar}${oneLine(label)}`;
}
