import type { Connection } from "../../host/host.ts";
import { messageOf } from "../../protocol/errors.ts";
import type { Refusal } from "../admission.ts";
import type { Call } from "../call.ts";
import type { Client } from "../client.ts";
import type { Directive } from "../config/config.ts";
import type { Part } from "../part.ts";
import type { Server } from "../server.ts";
import { readAclFile, writeAclFile } from "./acl-file.ts";
import { DenialLog } from "./denial-log.ts";
import type { Denial } from "./selector.ts";
import type { User } from "./user.ts";
import { passwordRule, Users } from "./users.ts";

const PROTECTED_MODE =
  "DENIED Redis is running in protected mode: the default user has no password, so only " +
  "connections from the loopback interface are accepted. Set a password with 'requirepass' or " +
  "an ACL, or, if no untrusted host can reach this server, set 'protected-mode no'.";

const IN_TRANSACTION = {
  command: "no permission to execute the command or subcommand",
  key: "no permission to touch the specified keys",
  channel: "no permission to access one of the channels used as arguments",
};

const IN_SCRIPT = {
  command: "can't run this command or subcommand",
  key: "can't access at least one of the keys mentioned in the command arguments",
  channel: "can't publish to the channel mentioned in the command",
};

/** Who may connect, and what they may run. */
export class Access implements Part {
  readonly info = {};
  readonly users: Users;
  readonly defaultUser: User;
  readonly denials = new DenialLog();
  readonly #server: Server;

  constructor(server: Server) {
    const { config, settings } = server;
    this.#server = server;
    this.users = new Users(server);
    this.defaultUser = this.users.default;
    const declared = config.statements("user");
    if (settings.aclfile !== "" && declared.length > 0) {
      throw new Error(`${declared[0].origin}: declare users here or in 'aclfile', but not in both`);
    }
    if (settings.aclfile === "") this.users.replaceAll(withoutOverridden(declared));
    else this.reloadUsers({ mayBeEmpty: true });
    config.onChange(["requirepass"], () => {
      this.users.change("default", ["resetpass", passwordRule(settings.requirepass)]);
    });
    config.provideStatements("user", () => this.#linesForConfig());
  }

  /** Whether a new connection is the default user without AUTH. */
  get isOpen(): boolean {
    return this.defaultUser.isEnabled && !this.defaultUser.needsPassword;
  }

  connectionRefusal(connection: Connection): string | undefined {
    const isProtected = this.#server.settings["protected-mode"] && !this.defaultUser.needsPassword;
    return isProtected && !this.#server.sentinel && !isLocal(connection)
      ? PROTECTED_MODE
      : undefined;
  }

  refusal(call: Call): Refusal {
    const { client, command } = call;
    if (!client.authenticated && !command.is.no_auth && !this.isOpen) {
      return "NOAUTH Authentication required.";
    }
    if (command.is.protected) {
      const refusal = this.#protectedRefusal(call);
      if (refusal !== undefined) return refusal;
    }
    const reason = this.#deny(call);
    if (reason === undefined) return undefined;
    return reason === "command"
      ? `NOPERM this user has no permissions to run the '${command.name}' command`
      : `NOPERM this user has no permissions to access one of the ${reason}s used as arguments`;
  }

  /** Permissions may have changed since the command was queued. */
  refusalInTransaction(call: Call): string | undefined {
    const reason = this.#deny(call);
    return (
      reason &&
      "NOPERM ACLs rules changed between the moment the transaction was accumulated and the EXEC " +
        `call. This command is no longer allowed for the following reason: ${IN_TRANSACTION[reason]}`
    );
  }

  /** For a script's call. Its client must have the `script` role and the caller's user. */
  refusalInScript(call: Call): string | undefined {
    const reason = call.parent?.client.isTrusted ? undefined : this.#deny(call);
    return reason && `ERR The user executing the script ${IN_SCRIPT[reason]}`;
  }

  /** For SORT's patterns, which name keys that cannot be known beforehand. */
  mayReadEveryKey({ client, command, args, parent }: Call): boolean {
    if ((parent?.client ?? client).isTrusted) return true;
    return client.user.selectors.some(
      (selector) => selector.readsEveryKey && selector.denial(command, args) === undefined,
    );
  }

  /** Whether one of the `enable-...` settings lets this client through. */
  permits(policy: "yes" | "no" | "local", { connection }: Client): boolean {
    return policy === "local" ? connection !== undefined && isLocal(connection) : policy === "yes";
  }

  authenticate(call: Call, name: string, password: string): boolean {
    const user = this.users.named(name);
    if (user?.accepts(password)) {
      call.client.user = user;
      return (call.client.authenticated = true);
    }
    this.denials.add(call, "auth", call.args.text(0), name);
    return false;
  }

  /**
   * Reads `aclfile` again, or throws. Users who still exist keep their connections. An empty file
   * may be one that is half written, so it does not drop the users unless someone asked for that.
   */
  reloadUsers({ mayBeEmpty = false } = {}): void {
    try {
      const declarations = readAclFile(this.#server.host.disk, this.#aclPath);
      if (declarations.length === 0 && !mayBeEmpty)
        throw new Error(`${this.#aclPath} declares no user.`);
      this.users.replaceAll(declarations);
    } catch (error) {
      throw new Error(
        `${messageOf(error)} WARNING: ACL errors detected, no change to the previously active ACL rules was performed`,
        { cause: error },
      );
    }
  }

  saveUsers(): void {
    writeAclFile(this.#server.host.disk, this.#aclPath, this.users.list());
  }

  /** An unchanged default user is left out, or it would override a `requirepass` added later. */
  #linesForConfig(): string[][] {
    const { config, settings } = this.#server;
    if (settings.aclfile !== "") return [];
    const isImplied =
      this.users.isDefaultUnchanged &&
      !config.statements("user").some(({ words }) => words[0] === "default");
    return this.users
      .list()
      .filter((user) => user !== this.defaultUser || !isImplied)
      .map((user) => user.describe().split(" ").slice(1));
  }

  get #aclPath(): string {
    return this.#server.path(this.#server.settings.aclfile);
  }

  /** Logs a denial, and returns its reason. */
  #deny(call: Call): Denial["reason"] | undefined {
    const { args, client, command } = call;
    const denial = client.user.denial(command, args);
    if (denial === undefined) return undefined;
    const object = denial.reason === "command" ? command.name : args.text(denial.index);
    this.denials.add(call, denial.reason, object, client.user.name);
    return denial.reason;
  }

  #protectedRefusal({ client, command }: Call): string | undefined {
    const name = command.name === "debug" ? "debug" : "module";
    const setting = `enable-${name}-command` as const;
    if (this.permits(this.#server.settings[setting], client)) return undefined;
    return (
      `ERR ${name.toUpperCase()} command not allowed. If the ${setting} option is set to "local", ` +
      "you can run it from a local connection, otherwise you need to set this option in the " +
      "configuration file, and then restart the server."
    );
  }
}

/** A rewrite repeats the users of included files in the main one, whose lines then count. */
function withoutOverridden(declared: readonly Directive[]): Directive[] {
  const inMainFile = new Set(
    declared.filter(({ isIncluded }) => !isIncluded).map(({ words }) => words[0]),
  );
  return declared.filter(({ isIncluded, words }) => !isIncluded || !inMainFile.has(words[0]));
}

/** A Unix socket's host is its path. */
function isLocal({ remote: { host } }: Connection): boolean {
  return host === "127.0.0.1" || host === "::1" || host.startsWith("/");
}
