import { createHmac } from 'node:crypto';
import type { ApiKeyEvent } from '../activity/events.js';
import type { Receiver } from './options.js';

export const timeoutMs = 15_000;

/** Why a receiver did not take an event, in words that hold nothing of its URL or its answer. */
export interface Failure {
  readonly reason: string;
  /** Whether it takes no event at present, and not only this one. */
  readonly isDown: boolean;
  /** How long it asks to be left alone: for good where it says that it is gone. */
  readonly waitMs: number;
}

export function bodyOf(event: ApiKeyEvent): string {
  return JSON.stringify({ type: event.type, timestamp: event.at, data: event });
}

/** As Standard Webhooks has them. The time is the real one, since the receiver compares it with its own. */
function headersOf({ keys }: Receiver, id: string, body: string): Record<string, string> {
  const timestamp = String(Math.floor(Date.now() / 1000));
  const sign = (key: Buffer): string =>
    createHmac('sha256', key).update(`${id}.${timestamp}.${body}`).digest('base64');
  return {
    'content-type': 'application/json',
    'user-agent': 'keyscope',
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    'webhook-signature': keys.map((key) => `v1,${sign(key)}`).join(' '),
  };
}

const downStatuses = [408, 429, 502, 503, 504];

function toFailure({ status, headers }: Response): Failure {
  if (status === 410)
    return { reason: 'HTTP 410, so a node sends no more until it restarts', isDown: true, waitMs: Infinity };
  const reason = `HTTP ${status}${status >= 300 && status < 400 ? ', and redirects are not followed' : ''}`;
  return {
    reason,
    isDown: downStatuses.includes(status),
    waitMs: Math.min(3600, Number(headers.get('retry-after')) || 0) * 1000,
  };
}

/** One attempt. Null is success, which only a 2xx status is. */
export async function post(
  receiver: Receiver,
  id: string,
  body: string,
  stopping: AbortSignal,
): Promise<Failure | null> {
  const attempt = new AbortController();
  const abort = (): void => attempt.abort();
  const timer = setTimeout(abort, stopping.aborted ? 0 : timeoutMs);
  stopping.addEventListener('abort', abort);
  try {
    const headers = headersOf(receiver, id, body);
    const response = await fetch(receiver.url, {
      method: 'POST',
      headers,
      body,
      redirect: 'manual',
      signal: attempt.signal,
    });
    await response.body?.cancel().catch(() => undefined);
    return response.ok ? null : toFailure(response);
  } catch (error) {
    if (attempt.signal.aborted)
      return { reason: `no answer in ${timeoutMs / 1000} s`, isDown: true, waitMs: 0 };
    const { code } = ((error as Error).cause ?? {}) as { code?: string };
    return { reason: `no connection${code ? ` (${code})` : ''}`, isDown: true, waitMs: 0 };
  } finally {
    clearTimeout(timer);
    stopping.removeEventListener('abort', abort);
  }
}
