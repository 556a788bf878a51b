import { Reply } from "../../protocol/reply.ts";
import { RequestReader } from "../../protocol/request-reader.ts";
import { Debugger, type Terminal } from "../../scripting/debugger/debugger.ts";
import type { ScriptRun } from "./script-run.ts";

const MAX_INPUT_BYTES = 1024 * 1024;

/** Gives the caller's connection to a debugger. It is closed once the script has answered. */
export function attachDebugger(run: ScriptRun): Debugger | undefined {
  const { args, client, parent, server } = run.caller;
  const { connection } = client;
  if (connection === undefined || parent !== undefined) return undefined;
  const reader = new RequestReader();
  const commands: string[][] = [];
  let inputBytes = 0;
  server.output.flush(client);
  connection.events = {
    data(bytes, length) {
      inputBytes = commands.length === 0 ? reader.pendingBytes + length : inputBytes + length;
      try {
        reader.feed(bytes, length);
        while (reader.next()) if (reader.args.count > 0) commands.push(reader.args.texts(0));
        reader.keep();
      } catch {
        inputBytes = Infinity;
      }
      if (inputBytes > MAX_INPUT_BYTES) server.clients.close(client);
    },
    closed: () => server.clients.close(client),
  };
  const terminal: Terminal = {
    get isClosed() {
      return client.state === "closed";
    },
    read: () => commands.shift(),
    write(lines) {
      const reply = new Reply();
      reply.array(lines.length);
      for (const line of lines) reply.status(line);
      if (!terminal.isClosed) connection.write(reply.view());
    },
    close: () => server.clients.closeAfterReply(client),
  };
  server.log.warning("Redis synchronous debugging eval session started");
  return new Debugger(run, args.text(1), terminal);
}
