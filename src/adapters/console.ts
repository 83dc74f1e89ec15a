import type { IncomingMessage, ServerResponse } from 'node:http';
import type { KeySource } from '../authentication/sources.js';

export interface ConsoleOptions {
  path?: string;
  endpoint?: string;
}

export type ConsoleHandler = (request: IncomingMessage, response: ServerResponse, next?: () => void) => void;

export function consoleHandler(
  _server: {
    readonly sources: readonly KeySource[];
    readonly requireAllSources: boolean;
    readonly identify?: unknown;
  },
  _options: ConsoleOptions,
): ConsoleHandler {
  throw new Error('to be built');
}
