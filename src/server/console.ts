import type { FastifyInstance } from 'fastify';
import { consoleRoutes, type ConsoleSite, headersBeside } from '../adapters/console-files.js';

export function addConsole(app: FastifyInstance, site: ConsoleSite): void {
  for (const [path, route] of consoleRoutes(site)) {
    app.get(path, async (request, reply) => {
      const answer = await route(request.headers);
      return reply
        .code(answer.status)
        .headers(headersBeside(answer, reply.getHeader('vary')))
        .send(answer.body);
    });
  }
}
