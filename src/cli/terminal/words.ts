/**
 * With thousands marked. `toLocaleString` would take longer to start than most commands take to
 * run.
 */
export function figure(number: number): string {
  return Number.isInteger(number)
    ? String(number).replace(/\B(?=(\d{3})+$)/g, ',')
    : String(number);
}

/** "1 file", "2,000 files". */
export function counted(number: number, noun: string): string {
  return `${figure(number)} ${noun}${number === 1 ? '' : 's'}`;
}

/** "a, b, c and 4 more". */
export function listed(items: readonly string[], limit = 5): string {
  if (items.length <= limit) return items.join(', ');
  return `${items.slice(0, limit).join(', ')} and ${figure(items.length - limit)} more`;
}

export function duration(seconds: number): string {
  if (seconds < 60) return `${seconds.toFixed(1)} s`;
  const whole = Math.round(seconds);
  return `${Math.floor(whole / 60)} min ${whole % 60} s`;
}

/** An ISO time, to the second, in UTC. */
export function moment(iso: string): string {
  return iso.slice(0, 19).replace('T', ' ');
}
