import type { Credits } from '../../keys/record.js';
import { maxCredits } from '../../keys/store.js';

export function canAdd(balance: number, amount: number): boolean {
  return amount < 0 ? balance + amount >= 0 : balance + amount <= maxCredits;
}

// Each gives null where nothing is to change.

export function withAdded<Stored extends { readonly credits: Credits | null }>(
  record: Stored,
  amount: number,
): Stored | null {
  const { credits } = record;
  if (!credits || !canAdd(credits.remaining, amount)) return null;
  return { ...record, credits: { ...credits, remaining: credits.remaining + amount } };
}

export function withRefill<Stored extends { readonly credits: Credits | null }>(
  record: Stored,
  dueAt: number,
  amount: number,
  nextDueAt: number,
): Stored | null {
  const { credits } = record;
  if (credits?.refill?.dueAt !== dueAt) return null;
  const refill = { ...credits.refill, dueAt: nextDueAt };
  return { ...record, credits: { remaining: Math.max(credits.remaining, amount), refill } };
}
