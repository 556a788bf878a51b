import type { Clock, Connection } from "../host/host.ts";

/** The body is a byte string. */
export interface Response {
  readonly status: keyof typeof REASONS;
  readonly body: string;
  readonly type?: string;
}

const REASONS = {
  200: "OK",
  400: "Bad Request",
  404: "Not Found",
  405: "Method Not Allowed",
  431: "Request Header Fields Too Large",
  503: "Service Unavailable",
};
const MAX_HEAD_BYTES = 16 * 1024;
const HEAD_TIMEOUT_MS = 10_000;
const REQUEST_LINE = /^([A-Z]+) (\/[^ ?]*)\S* HTTP\/1\.[01]\r\n/;

/**
 * Answers one GET or HEAD request and closes, which is all that the kubelet and Prometheus need.
 * Node's HTTP server cannot run on the Host's connections, and so not in the simulator.
 */
export function answerOneRequest(
  connection: Connection,
  clock: Clock,
  respond: (path: string) => Response,
): void {
  let head = "";
  const timeout = clock.after(HEAD_TIMEOUT_MS, () => connection.destroy());
  connection.events = {
    data(bytes, length) {
      head += bytes.toString("latin1", 0, length);
      const isComplete = head.includes("\r\n\r\n");
      if (!isComplete && head.length <= MAX_HEAD_BYTES) return;
      timeout.cancel();
      const response = isComplete ? route(head, respond) : refusal(431);
      connection.write(encode(response, !head.startsWith("HEAD ")));
      connection.end();
    },
    closed: () => timeout.cancel(),
  };
}

function route(head: string, respond: (path: string) => Response): Response {
  const [, method, path] = REQUEST_LINE.exec(head) ?? [];
  if (method === undefined) return refusal(400);
  return method === "GET" || method === "HEAD" ? respond(path) : refusal(405);
}

function refusal(status: Response["status"]): Response {
  return { status, body: `${REASONS[status]}\n` };
}

function encode({ status, body, type = "text/plain" }: Response, withBody: boolean): Buffer {
  const lines = [
    `HTTP/1.1 ${status} ${REASONS[status]}`,
    `Content-Type: ${type}; charset=utf-8`,
    `Content-Length: ${body.length}`,
    "Allow: GET, HEAD",
    "Connection: close",
  ];
  return Buffer.from(`${lines.join("\r\n")}\r\n\r\n${withBody ? body : ""}`, "latin1");
}
