import { CommandError } from "../../protocol/errors.ts";
import { Slice } from "../../protocol/slice.ts";
import type { Client } from "../client.ts";
import type { Server } from "../server.ts";
import { hasSeparator, RuleError, unknownName } from "./rule-error.ts";
import { groupRules, User } from "./user.ts";

/** A `user` line of the configuration or of the ACL file, without that first word. */
export interface Declaration {
  readonly words: readonly string[];
  readonly origin: string;
}

const BAD_NAME = "Usernames can't contain spaces or null characters";

/** The users, and what a change to one means for its connections. */
export class Users {
  readonly default: User;
  readonly #server: Server;
  readonly #byName = new Map<string, User>();

  constructor(server: Server) {
    this.#server = server;
    this.default = this.#newDefault();
    this.#byName.set("default", this.default);
  }

  get isDefaultUnchanged(): boolean {
    return this.default.describe() === this.#newDefault().describe();
  }

  named(name: string): User | undefined {
    return this.#byName.get(name);
  }

  /** In the order of their names. */
  list(): User[] {
    return [...this.#byName.keys()].toSorted().map((name) => this.#byName.get(name)!);
  }

  /** Applies all of the rules or none, to a user who is made if need be. */
  change(name: string, words: readonly string[]): void {
    if (name === "" || hasSeparator(name)) throw new CommandError(`ERR ${BAD_NAME}`);
    const draft = this.named(name)?.copy() ?? this.#newUser(name);
    let context = "";
    try {
      for (const rule of groupRules(words)) {
        context = `Error in ACL SETUSER modifier '${rule}': `;
        draft.apply(rule);
      }
    } catch (error) {
      throw error instanceof RuleError ? new CommandError(`ERR ${context}${error.message}`) : error;
    }
    this.#adopt(draft);
  }

  remove(name: string): boolean {
    const user = this.named(name);
    if (user === undefined) return false;
    this.#byName.delete(name);
    // A transaction of its own may still be running, and must not go on with the old rights.
    user.apply("reset");
    this.disconnect(user);
    return true;
  }

  disconnect(user: User): void {
    const { clients, dispatcher } = this.#server;
    for (const client of this.#clientsOf(user)) {
      if (client === dispatcher.current?.client) clients.closeAfterReply(client);
      else clients.close(client);
    }
  }

  /** Makes these the only users. If any is wrong it throws with every reason, and changes nothing. */
  replaceAll(declarations: readonly Declaration[]): void {
    const drafts = new Map<string, User>();
    const problems: string[] = [];
    for (const { words, origin } of declarations) {
      try {
        if (drafts.has(words[0])) throw new RuleError(`Duplicate user '${words[0]}' found`);
        drafts.set(words[0], this.#declare(words));
      } catch (error) {
        if (!(error instanceof RuleError)) throw error;
        problems.push(`${origin}: ${error.message}.`);
      }
    }
    if (problems.length > 0) throw new Error(problems.join(" "));
    if (!drafts.has("default")) drafts.set("default", this.#newDefault());
    for (const name of this.#byName.keys()) if (!drafts.has(name)) this.remove(name);
    for (const draft of drafts.values()) this.#adopt(draft);
  }

  #declare([name, ...words]: readonly string[]): User {
    if (!name || hasSeparator(name)) throw new RuleError(BAD_NAME);
    const user = this.#newUser(name);
    for (const rule of groupRules(words)) {
      try {
        user.apply(rule);
      } catch (error) {
        if (error !== unknownName) throw error;
        throw new RuleError(`Error in applying operation '${rule}': ${unknownName.message}`);
      }
    }
    return user;
  }

  #adopt(draft: User): void {
    const user = this.named(draft.name);
    if (user === undefined) return void this.#byName.set(draft.name, draft);
    user.become(draft);
    for (const client of this.#clientsOf(user)) {
      if (!this.#mayKeepSubscriptions(client)) this.#server.clients.close(client);
    }
  }

  #mayKeepSubscriptions(client: Client): boolean {
    const { pubsub } = this.#server;
    return [pubsub.channels, pubsub.shardChannels, pubsub.patterns].every((kind) =>
      [...kind.namesOf(client)].every((name) =>
        client.user.selectors.some((selector) =>
          selector.allowsChannel(Slice.of(name), kind === pubsub.patterns),
        ),
      ),
    );
  }

  #clientsOf(user: User): Client[] {
    return [...this.#server.clients.all.values()].filter((client) => client.user === user);
  }

  #newUser(name: string): User {
    return new User(name, () => this.#server.settings["acl-pubsub-default"] === "allchannels");
  }

  /** It keeps `requirepass`, so that an ACL file which omits it does not open the server. */
  #newDefault(): User {
    const { requirepass } = this.#server.settings;
    const user = this.#newUser("default");
    for (const rule of ["on", "~*", "&*", "+@all", passwordRule(requirepass)]) user.apply(rule);
    return user;
  }
}

export function passwordRule(requirepass: string): string {
  return requirepass === "" ? "nopass" : `>${requirepass}`;
}
