import { Failure } from './failure.js';

export type DateOrder = 'dmy' | 'mdy';

export interface DateStyle {
  /** How to read 03/04/2031. */
  readonly order?: DateOrder | undefined;
  /** Whether the user has said that the year comes last, so that two digits of it are enough. */
  readonly isStated?: boolean;
  /** What to do about a date that can be read in two ways. */
  readonly advice?: string;
}

const months = 'january february march april may june july august september october november december'.split(
  ' ',
);
const clock =
  /(?:t|,? (?:at )?)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?(?:z|utc|gmt)? ?(?:([+-])(\d\d):?([0-5]\d)?)?(?: utc| \(.*\))?$/;
const yearFirst = /^(\d{4})([-/.]?)(\d\d|(?<=\D)\d)\2(\d\d|(?<=\D)\d)$/;
const yearLast = /^(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)(?!\d)/;
const dayThenMonth =
  /^(?<day>\d{1,2})(?:st|nd|rd|th|\.)?[ -]?(?<month>[a-z]{3,})\.?,?[ -]?(?<year>\d{4}|\d\d)$/;
const monthThenDay = /^(?<month>[a-z]{3,})\.?[ -](?<day>\d{1,2})(?:st|nd|rd|th)?,?[ -](?<year>\d{4}|\d\d)$/;

const notADate = (): Failure =>
  new Failure('is not a date; write it like 2031-03-25 or 2031-03-25T14:30:00Z');

/** The order that a date such as 25/03/2031 proves, if any. */
export function provenOrder(text: string): DateOrder | undefined {
  const [, first, separator, second, year] = yearLast.exec(text) ?? [];
  if (year?.length !== 4 || separator === '.' || Number(first) > 12 === Number(second) > 12) return undefined;
  return Number(first) > 12 ? 'dmy' : 'mdy';
}

function readDay(text: string, style: DateStyle): [year: number, month: number, day: number] {
  const { order, isStated, advice = 'write it like 2031-03-25' } = style;
  const fullYear = (digits = ''): number => {
    if (digits.length === 2 && !isStated) throw new Failure(`has a year of two digits; ${advice}`);
    return Number(digits.padStart(4, '20'));
  };
  const iso = yearFirst.exec(text);
  if (iso) return [Number(iso[1]), Number(iso[3]), Number(iso[4])];

  const named = (dayThenMonth.exec(text) ?? monthThenDay.exec(text))?.groups;
  if (named) {
    const month = months.findIndex((name) => name.startsWith(named.month ?? '')) + 1;
    return [fullYear(named.year), month, Number(named.day)];
  }

  const [whole, first, separator, second, digits] = yearLast.exec(text) ?? [];
  if (whole !== text) throw notADate();
  const year = fullYear(digits);
  // Nobody puts the month first between points.
  const usual = separator === '.' || Number(first) === Number(second) ? 'dmy' : undefined;
  const known = isStated ? order : (provenOrder(text) ?? usual ?? order);
  if (!known) throw new Failure(`could have the day or the month first; ${advice}`);
  return known === 'dmy' ? [year, Number(second), Number(first)] : [year, Number(first), Number(second)];
}

/** Milliseconds from midnight UTC. */
function readClock([, hours, minutes, seconds = '0', half, sign, zoneHours, zoneMinutes]: string[]): number {
  const [hour, minute, second] = [Number(hours), Number(minutes), Number(seconds.replace(',', '.'))];
  if (hour > (half ? 12 : 23) || minute > 59 || second >= 60 || Number(zoneHours) > 14) throw notADate();
  const ofDay = half ? (hour % 12) + (half === 'pm' ? 12 : 0) : hour;
  const offset = (sign === '-' ? -1 : 1) * (Number(zoneHours ?? 0) * 60 + Number(zoneMinutes ?? 0));
  return Math.floor(((ofDay * 60 + minute - offset) * 60 + second) * 1000 + 1e-6);
}

/**
 * A date as people and programs write it, as an ISO time. With no zone it is UTC, so that the result does not depend
 * on the machine; with no time it is the start of the day. `Date.parse` would guess at both, and at the order.
 */
export function readDate(given: string, style: DateStyle = {}): string {
  const text = given
    .normalize('NFKC')
    .toLowerCase()
    .replace(/\s+/g, ' ')
    .replace(/^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? /, '');
  if (/^\d{10}(?:\.\d+)?$/.test(text)) return new Date(Number(text) * 1000).toISOString();
  if (/^\d{13}$/.test(text)) return new Date(Number(text)).toISOString();
  if (/^\d{5}(?:[.,]\d+)?$/.test(text))
    throw new Failure("is a spreadsheet's day number, which programs count differently; format it as a date");

  const time = clock.exec(text);
  const [year, month, day] = readDay(text.slice(0, time?.index), style);
  const midnight = new Date(Date.UTC(year, month - 1, day));
  if (
    midnight.getUTCFullYear() !== year ||
    midnight.getUTCMonth() !== month - 1 ||
    midnight.getUTCDate() !== day
  )
    throw new Failure('is not a day of the calendar');
  const result = new Date(midnight.getTime() + (time ? readClock(time) : 0));
  if (result.getUTCFullYear() > 9999) throw notADate();
  return result.toISOString();
}
