import { element } from '../element.ts';
import type { TextDisplay } from './widget-display.ts';

/** One measure, as a large number. */
export const card: TextDisplay = {
  inRow: true,
  content: ({ groups: [group], text }) => group && element('p', { class: 'figure' }, text.figure(group, 0)),
};
