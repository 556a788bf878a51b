import { hash } from "node:crypto";
import type { Log } from "../host/log.ts";
import { Args } from "../protocol/args.ts";
import { ByteWriter } from "../protocol/byte-writer.ts";
import { formatDouble } from "../protocol/floats.ts";
import type { ScriptContext } from "./context.ts";
import { pushError, raiseError } from "./error-tables.ts";
import { Type } from "./lua/c-api.ts";
import { AFTER_PAUSE } from "./lua/glue.ts";
import type { Members, Stack } from "./lua/stack.ts";
import { ReplyToLua } from "./reply-to-lua.ts";

const MINUS = 0x2d;
const LOG_LEVELS = ["debug", "verbose", "notice", "warning"] as const;
const Audience = { none: 0, aof: 1, replicas: 2, all: 3 };

/** The members of `redis` that need no running script, and so serve a library as it loads. */
export function basicMembers(log: Log): Members {
  return {
    REDIS_VERSION: "7.0.15",
    REDIS_VERSION_NUM: 0x07000f,
    ...Object.fromEntries(LOG_LEVELS.map((name, level) => [`LOG_${name.toUpperCase()}`, level])),
    log(stack) {
      if (stack.size < 2) raiseError(stack, "redis.log() requires two arguments or more.");
      if (!stack.isNumber(1)) raiseError(stack, "First argument must be a number (log level).");
      const level =
        LOG_LEVELS[Math.trunc(stack.number(1))] ?? raiseError(stack, "Invalid debug level.");
      const indexes = Array.from({ length: stack.size - 1 }, (_, offset) => offset + 2);
      log[level](
        indexes.flatMap((index) => (stack.isText(index) ? stack.text(index) : [])).join(" "),
      );
      return 0;
    },
  };
}

/** The table `redis`, through which a script reaches the server. */
export class RedisLibrary {
  /** Set for as long as a script runs. */
  context: ScriptContext | undefined;
  /** A command that has yet to finish. The script pauses for it, and then collects its reply. */
  pendingCommand: Promise<void> | undefined;
  readonly #args = new Args();
  readonly #numbers = new ByteWriter();

  readonly members: Members = {
    REPL_NONE: Audience.none,
    REPL_AOF: Audience.aof,
    REPL_SLAVE: Audience.replicas,
    REPL_REPLICA: Audience.replicas,
    REPL_ALL: Audience.all,
    call: (stack) => this.#call(stack, true),
    pcall: (stack) => this.#call(stack, false),
    acl_check_cmd: (stack) => this.#checkAccess(stack),
    set_repl: (stack) => this.#setAudiences(stack),
    setresp: (stack) => this.#setProtocol(stack),
    sha1hex(stack) {
      if (stack.size !== 1) raiseError(stack, "wrong number of arguments");
      stack.pushText(hash("sha1", stack.slice(1).view()));
      return 1;
    },
    error_reply(stack) {
      if (!hasOneString(stack)) return 1;
      const text = stack.text(1).replace(/^-|[\r\n]+$/g, "");
      pushError(stack, text.includes(" ") ? text : `ERR ${text}`);
      return 1;
    },
    status_reply(stack) {
      if (!hasOneString(stack)) return 1;
      stack.pushTable();
      stack.pushCopy(1);
      stack.setField(-2, "ok");
      return 1;
    },
  };

  #call(stack: Stack, raises: boolean): number {
    const context = this.#running(stack, "redis.call/pcall");
    const reply = context.commandReply;
    if (this.pendingCommand === undefined) {
      const problem = this.#readCommand(stack);
      if (problem !== undefined) {
        pushError(stack, `ERR ${problem}`);
        return raises ? stack.raise() : 1;
      }
      context.debugger?.showCommand(this.#args);
      this.pendingCommand = context.execute(this.#args) ?? undefined;
      if (this.pendingCommand !== undefined) return AFTER_PAUSE;
    }
    this.pendingCommand = undefined;
    if (reply.overflowed) stack.fail("not enough memory");
    context.debugger?.showReply();
    new ReplyToLua(stack, reply.bytes).push();
    return raises && reply.bytes[0] === MINUS ? stack.raise() : 1;
  }

  /** Points the arguments at Lua's strings, which stand still while the command runs. */
  #readCommand(stack: Stack): string | undefined {
    const { size } = stack;
    const numbers = this.#numbers;
    if (size === 0) return "Please specify at least one argument for this redis lib call";
    this.#args.clear();
    numbers.clear();
    for (let index = 1; index <= size; index++) {
      const type = stack.type(index);
      if (type === Type.string) {
        const { bytes, start, end } = stack.slice(index);
        this.#args.push(bytes, start, end);
      } else if (type === Type.number) {
        // Lua's own conversion keeps only 14 digits.
        const start = numbers.length;
        const value = stack.number(index);
        if (Number.isSafeInteger(value) && value !== 0) numbers.appendDecimal(value);
        else numbers.appendText(formatDouble(value));
        this.#args.push(numbers.bytes, start, numbers.length);
      } else {
        return "Lua redis lib command arguments must be strings or integers";
      }
    }
    return undefined;
  }

  #checkAccess(stack: Stack): number {
    const context = this.#running(stack, "redis.acl_check_cmd");
    const problem = this.#readCommand(stack);
    if (problem !== undefined) raiseError(stack, problem);
    stack.pushBoolean(
      context.permits(this.#args) ??
        raiseError(stack, "Invalid command passed to redis.acl_check_cmd()"),
    );
    return 1;
  }

  #setAudiences(stack: Stack): number {
    const context = this.#running(stack, "redis.set_repl");
    if (stack.size !== 1) raiseError(stack, "redis.set_repl() requires two arguments.");
    const audiences = stack.number(1) | 0;
    if ((audiences & ~Audience.all) !== 0) {
      raiseError(
        stack,
        "Invalid replication flags. Use REPL_AOF, REPL_REPLICA, REPL_ALL or REPL_NONE.",
      );
    }
    context.sendEffectsTo((audiences & Audience.aof) !== 0, (audiences & Audience.replicas) !== 0);
    return 0;
  }

  #setProtocol(stack: Stack): number {
    const context = this.#running(stack, "redis.setresp");
    if (stack.size !== 1) raiseError(stack, "redis.setresp() requires one argument.");
    const protocol = stack.number(1) | 0;
    if (protocol !== 2 && protocol !== 3) raiseError(stack, "RESP version must be 2 or 3.");
    context.commandReply.protocol = protocol;
    return 0;
  }

  #running(stack: Stack, name: string): ScriptContext {
    return (
      this.context ?? raiseError(stack, `${name} can only be called inside a script invocation`)
    );
  }
}

/** Pushes an error if not. */
function hasOneString(stack: Stack): boolean {
  const isRight = stack.size === 1 && stack.type(1) === Type.string;
  if (!isRight) pushError(stack, "ERR wrong number or type of arguments");
  return isRight;
}
