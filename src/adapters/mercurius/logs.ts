/** Mercurius logs errors before any hook sees them. */
import type { FastifyBaseLogger, FastifyInstance } from 'fastify';
import { type Redact, redactedCopy, redactErrors } from '../../requests/redaction.js';

const changed = (log: FastifyBaseLogger, methods: object): FastifyBaseLogger =>
  Object.assign(Object.create(log) as FastifyBaseLogger, methods);

/** For each error of an answer, at `info`. It may be a cached one, so it is not changed. */
export function redactingAnswers(log: FastifyBaseLogger, redact: Redact): FastifyBaseLogger {
  if (!['info', 'debug', 'trace'].includes(log.level)) return log;
  return changed(log, {
    info(fields: { err?: unknown } | undefined, ...rest: [message?: string]): void {
      if (!(fields?.err instanceof Error)) return log.info(fields, ...rest);
      log.info({ ...fields, err: redactedCopy(fields.err, redact) }, rest[0] && redact(rest[0]));
    },
  });
}

/** An operation over a socket has no reply, so its errors are logged with the instance that it is run on. */
export function withRedactingLog(instance: object, redact: Redact): object {
  const log = redactingAnswers((instance as FastifyInstance).log, redact);
  return Object.assign(Object.create(instance) as object, { log });
}

/** For what stops a socket or the start of a subscription: one error or a list, at `error`. */
export function redactingFailures(log: FastifyBaseLogger, redact: Redact): FastifyBaseLogger {
  return changed(log, {
    error(failure: unknown, ...rest: [message?: string]): void {
      redactErrors([failure].flat(), redact);
      log.error(failure, ...rest);
    },
  });
}
