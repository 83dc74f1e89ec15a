import { promisify } from 'node:util';
import { brotliDecompress, gunzip, inflate } from 'node:zlib';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { turns } from './turns.js';

export const largeBodyBytes = 65_536;

const decoders = new Map([
  ['gzip', promisify(gunzip)],
  ['x-gzip', promisify(gunzip)],
  ['deflate', promisify(inflate)],
  ['br', promisify(brotliDecompress)],
]);

/** Its message quotes nothing of the request. */
export class BadBody extends Error {
  readonly statusCode: number;

  constructor(statusCode: number, message: string) {
    super(message);
    this.statusCode = statusCode;
  }
}

async function decode(bytes: Buffer, encoding: string, maxBytes: number): Promise<Buffer> {
  if (encoding === 'identity' || encoding === '') return bytes;
  const decoder = decoders.get(encoding);
  if (!decoder) throw new BadBody(415, 'The Content-Encoding is not supported. Use gzip, deflate or br.');
  try {
    return await decoder(bytes, { maxOutputLength: maxBytes });
  } catch (error) {
    const isTooLarge = (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE';
    throw new BadBody(isTooLarge ? 413 : 400, 'The body is not compressed as its Content-Encoding says.');
  }
}

/** Keeps the body's bytes, inflated, which signatures are made over. A body that is not JSON is left for Apollo to refuse. */
export function parseBodies(app: FastifyInstance, maxBytes: number): void {
  const addParser = (type: string, parse: (bytes: Buffer) => unknown): void =>
    void app.addContentTypeParser(
      type,
      { parseAs: 'buffer' },
      (request: FastifyRequest, sent: Buffer, done) => {
        const finish = (bytes: Buffer): void => {
          (request as { rawBody?: unknown }).rawBody = bytes;
          let body: unknown;
          try {
            body = parse(bytes);
          } catch {
            return done(new BadBody(400, 'The body is not valid JSON.'));
          }
          done(null, body);
        };
        const encoding = request.headers['content-encoding']?.trim().toLowerCase() ?? '';
        if (encoding === '' && sent.length <= largeBodyBytes) return finish(sent);
        decode(sent, encoding, maxBytes).then(async (bytes) => {
          if (bytes.length > largeBodyBytes) await turns.take(request.raw);
          finish(bytes);
        }, done);
      },
    );
  app.decorateRequest('rawBody', undefined);
  app.removeAllContentTypeParsers();
  addParser('*', () => undefined);
  addParser('application/json', (bytes) => JSON.parse(bytes.toString()));
}
