// The load shares its cores with the servers, so it writes ready-made bytes to bare sockets and parses no JSON.
import { connect } from 'node:net';
import { summarize } from './statistics.js';
import { IN_FLIGHT } from './workload.js';

const BUFFER_BYTES = 256 * 1024;
const SILENCE_TIMEOUT_MS = 30_000;
const HEAD_END = Buffer.from('\r\n\r\n');

/** Short turns would otherwise keep the load busy with collecting them. */
const spareBuffers = [];

export function encodeRequest(url, headers, body) {
  const { host, pathname } = new URL(url);
  let head = `POST ${pathname} HTTP/1.1\r\nhost: ${host}\r\ncontent-type: application/json\r\n`;
  for (const name in headers) head += `${name}: ${headers[name]}\r\n`;
  return Buffer.from(`${head}content-length: ${Buffer.byteLength(body)}\r\n\r\n${body}`);
}

/** Accepts only these very bytes. Apollo ends its JSON with a new line. */
export function answersWith(data) {
  const expected = Buffer.from(`${JSON.stringify({ data })}\n`);
  return (status, body) => status === 200 && body.equals(expected);
}

function driveConnection(port, nextRequest, latenciesMs, signal) {
  return new Promise((resolve, reject) => {
    const buffer = spareBuffers.pop() ?? Buffer.allocUnsafe(BUFFER_BYTES);
    let filled = 0;
    let request, sentMs;

    function send() {
      request = signal.aborted ? null : nextRequest();
      if (!request) {
        socket.destroy();
        spareBuffers.push(buffer);
        return resolve();
      }
      sentMs = performance.now();
      socket.write(request.bytes);
    }

    function receive(byteCount) {
      filled += byteCount;
      const headEnd = buffer.subarray(0, filled).indexOf(HEAD_END);
      if (headEnd < 0) return;
      const head = buffer.latin1Slice(0, headEnd);
      const bodyStart = headEnd + HEAD_END.length;
      const end = bodyStart + Number(/\ncontent-length: (\d+)/i.exec(head)?.[1]);
      if (!(end < BUFFER_BYTES)) return void socket.destroy(new Error(`No usable Content-Length:\n${head}`));
      if (filled < end) return;

      latenciesMs.push(performance.now() - sentMs);
      const body = buffer.subarray(bodyStart, filled);
      if (!request.accepts(Number(head.slice(9, 12)), body))
        return void socket.destroy(new Error(`Wrong answer:\n${head}\n\n${body.toString('utf8', 0, 500)}`));
      filled = 0;
      send();
    }

    const onread = { buffer: () => buffer.subarray(filled), callback: receive };
    const socket = connect({ host: '127.0.0.1', port, noDelay: true, onread }, send)
      .setTimeout(SILENCE_TIMEOUT_MS, () => socket.destroy(new Error('The server did not answer.')))
      .on('error', reject)
      .on('close', () => reject(new Error('The server closed the connection.')));
  });
}

/**
 * Keeps one request in flight on each connection, for `seconds` or `count` requests. `next` gives a request's
 * `bytes`, and `accepts(status, body)`. One wrong answer ends the load with an error.
 */
export async function sendLoad(url, next, { seconds = Infinity, count = Infinity, inFlight = IN_FLIGHT }) {
  const port = Number(new URL(url).port);
  const latenciesMs = [];
  const stop = new AbortController();
  const startedMs = performance.now();
  const deadlineMs = startedMs + seconds * 1000;
  let sent = 0;
  const nextRequest = () => (sent++ < count && performance.now() < deadlineMs ? next() : null);
  await Promise.all(
    Array.from({ length: inFlight }, () => driveConnection(port, nextRequest, latenciesMs, stop.signal)),
  ).finally(() => stop.abort());
  return summarize(latenciesMs, performance.now() - startedMs);
}
