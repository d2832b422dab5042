import { once } from 'node:events';
import { createServer, type IncomingMessage, type RequestListener, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { onTestFinished } from 'vitest';

/** A loopback web server for one test. Gives its origin. */
export async function serve(listener: RequestListener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => {
    server.close().closeAllConnections();
  });
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** Passes requests on to a real server, and loses its reply to the first one that matches. */
export async function loseOneReply(target: string, matches: (request: IncomingMessage) => boolean) {
  const state = { lost: 0, origin: '' };
  state.origin = await serve((incoming, outgoing) => {
    const { method, headers } = incoming;
    const onward = request(new URL(target).origin + incoming.url, { method, headers }, (reply) => {
      if (state.lost === 0 && matches(incoming)) {
        state.lost++;
        reply.resume();
        outgoing.destroy();
      } else reply.pipe(outgoing.writeHead(reply.statusCode!, reply.headers));
    });
    incoming.pipe(onward);
  });
  return state;
}
