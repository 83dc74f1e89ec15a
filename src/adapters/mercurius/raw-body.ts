import { Readable } from 'node:stream';

/** The same stream, which hands its bytes to `keep` once they have all been read, unless they are too many. */
export function keepingBytes(body: Readable, maxBytes: number, keep: (bytes: Buffer) => void): Readable {
  async function* pass(): AsyncGenerator<Buffer> {
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of body as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size <= maxBytes) chunks.push(chunk);
      yield chunk;
    }
    if (size <= maxBytes) keep(Buffer.concat(chunks));
  }
  // Fastify compares it with Content-Length, where an earlier hook has inflated the body.
  return Object.defineProperty(Readable.from(pass(), { objectMode: false }), 'receivedEncodedLength', {
    get: () => (body as { receivedEncodedLength?: number }).receivedEncodedLength,
  });
}
