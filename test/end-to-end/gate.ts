import { once } from "node:events";
import { createServer, request as forward } from "node:http";

/**
 * Stands between a function and the emulator. `admit` is asked before each request is passed on: it may wait, to
 * make the function slow, or say false, after which the function can do no more, as if it had been killed.
 */
export async function openGate(endpoint, admit) {
  let isDead = false;
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    const { method, url, headers } = request;
    isDead ||= !(await admit({ method, url, body: body.toString() }));
    if (isDead) return response.writeHead(400).end("killed");
    forward(endpoint + url, { method, headers }, (answer) => {
      answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    }).end(body);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  return {
    endpoint: `http://127.0.0.1:${server.address().port}`,
    close() {
      server.closeAllConnections();
      server.close();
    },
  };
}
