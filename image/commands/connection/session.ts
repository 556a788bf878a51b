import { CommandError, syntaxError } from "../../protocol/errors.ts";
import type { Call } from "../../server/call.ts";
import { command } from "../table/command.ts";
import { clientName } from "./names.ts";

const flags = ["noscript", "loading", "stale", "fast", "no_auth", "allow_busy"] as const;

export const auth = command({
  summary: "Logs the connection in.",
  syntax: "[username] password",
  arity: -2,
  flags: [...flags, "sentinel"],
  run(call) {
    const { args, reply, server } = call;
    for (let index = 1; index < args.count; index++) call.redact(index);
    if (args.count > 3) throw syntaxError;
    if (args.count === 2 && !server.access.defaultUser.needsPassword) {
      throw new CommandError(
        "ERR AUTH <password> called without any password configured for the default user. " +
          "Are you sure your configuration is correct?",
      );
    }
    logIn(call, args.count === 2 ? "default" : args.text(1), args.text(args.count - 1));
    reply.ok();
  },
});

export const hello = command({
  summary: "Chooses the protocol, optionally logs in, and describes the server.",
  syntax: "[protover [AUTH username password] [SETNAME name]]",
  arity: -1,
  flags: [...flags, "sentinel"],
  run(call) {
    const { args, client, reply, server } = call;
    const { credentials, name } = helloOptions(call);
    const version =
      args.count > 1
        ? args.integer(1, "ERR Protocol version is not an integer or out of range")
        : reply.protocol;
    if (version !== 2 && version !== 3)
      throw new CommandError("NOPROTO unsupported protocol version");
    if (credentials !== undefined) logIn(call, ...credentials);
    if (!client.authenticated && !server.access.isOpen) {
      throw new CommandError(
        "NOAUTH HELLO must be called with the client already authenticated, otherwise the HELLO " +
          "AUTH <user> <pass> option can be used to authenticate the client and select the RESP " +
          "protocol version at the same time",
      );
    }
    client.name = name ?? client.name;
    reply.protocol = version;
    reply.value({
      server: "redis",
      version: String(server.identity.info.server().redis_version),
      proto: version,
      id: client.id,
      mode: server.identity.mode,
      ...(server.sentinel ? {} : { role: server.replication.isReplica ? "replica" : "master" }),
      modules: [],
    });
  },
});

export const reset = command({
  summary: "Returns the connection to the state of a new one.",
  arity: 1,
  flags,
  run({ client, reply, server }) {
    if (client.role !== "normal")
      throw new CommandError("ERR can only reset normal client connections");
    server.hooks.clientReset.emit(client);
    client.db = server.store.databases[0];
    client.user = server.access.defaultUser;
    client.authenticated = server.access.isOpen;
    client.name = "";
    client.replyMode = "on";
    client.isEvictable = true;
    client.asking = client.readsFromReplica = false;
    reply.protocol = 2;
    reply.status("RESET");
  },
});

function helloOptions(call: Call): { credentials?: [string, string]; name?: string } {
  const { args } = call;
  const options: ReturnType<typeof helloOptions> = {};
  for (let index = 2; index < args.count; index++) {
    if (args.is(index, "auth") && index + 2 < args.count) {
      call.redact(index + 1);
      call.redact(index + 2);
      options.credentials = [args.text(++index), args.text(++index)];
    } else if (args.is(index, "setname") && index + 1 < args.count) {
      options.name = clientName(args.text(++index));
    } else {
      throw new CommandError(`ERR Syntax error in HELLO option '${args.text(index)}'`);
    }
  }
  return options;
}

function logIn(call: Call, name: string, password: string): void {
  if (call.server.access.authenticate(call, name, password)) return;
  throw new CommandError("WRONGPASS invalid username-password pair or user is disabled.");
}
