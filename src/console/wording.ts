export const hourMs = 3_600_000;
export const dayMs = 24 * hourMs;

export const timeUnits = [
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
  ['second', 1],
] as const;

const relative = new Intl.RelativeTimeFormat('en');

export const formatCount = (count: number): string => count.toLocaleString('en');

export const plural = (count: number, noun: string): string =>
  `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;

/** The largest unit that measures the span exactly. */
export const unitOf = (seconds: number): (typeof timeUnits)[number] =>
  timeUnits.find(([, size]) => seconds % size === 0) ?? timeUnits[3];

export function formatSpan(seconds: number): string {
  const [unit, size] = unitOf(seconds);
  return plural(seconds / size, unit);
}

export const formatTime = (time: string): string =>
  new Date(time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'medium' });

export function formatRelative(time: string): string {
  const seconds = (Date.parse(time) - Date.now()) / 1000;
  const [unit, size] = timeUnits.find(([, size]) => Math.abs(seconds) >= size) ?? timeUnits[3];
  return unit === 'second' ? 'just now' : relative.format(Math.round(seconds / size), unit);
}
