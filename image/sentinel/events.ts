import type { Log } from "../host/log.ts";
import type { Group } from "./group.ts";
import type { Instance } from "./instance.ts";
import type { Monitor } from "./monitor.ts";

/** Tells the log, subscribers and the notification script what happens, in Redis's words. */
export class Events {
  readonly #monitor: Monitor;

  constructor(monitor: Monitor) {
    this.#monitor = monitor;
  }

  emit(level: keyof Log, type: string, subject: Instance, detail?: string): void {
    const { group } = subject;
    const words = [subject.kind, locate(subject)];
    if (subject !== group.primary) words.push("@", locate(group.primary));
    if (detail !== undefined) words.push(detail);
    this.announce(level, type, words.join(" "), group);
  }

  announce(level: keyof Log, type: string, message: string, group?: Group): void {
    const { env, scripts } = this.#monitor;
    env.log[level](`${type} ${message}`);
    if (level !== "debug") env.publish(type, message);
    if (level === "warning" && group)
      scripts.add(group.options.notificationScript, [type, message]);
  }
}

function locate({ address, announcedHost, name }: Instance): string {
  return `${name} ${announcedHost} ${address.port}`;
}
