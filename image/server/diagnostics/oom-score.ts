import { messageOf } from "../../protocol/errors.ts";
import { readWholeFile } from "../files.ts";
import type { Server } from "../server.ts";

const PATH = "/proc/self/oom_score_adj";
const MAX_SCORE = 1000;

/**
 * Keeps the kernel's out-of-memory score in line with `oom-score-adj`. The function that it returns
 * must be called now and then, to notice a change of role.
 */
export function followOomScore(server: Server): () => void {
  const { config, host, log, settings } = server;
  let original: number | undefined;
  let wasReplica: boolean | undefined;
  const apply = (): void => {
    const mode = settings["oom-score-adj"];
    if (mode === "no" && original === undefined) return;
    const base = (original ??= Number(readWholeFile(host.disk, PATH).toString()));
    const own = settings["oom-score-adj-values"][server.replication.isReplica ? 1 : 0];
    const score = mode === "no" ? base : own + (mode === "absolute" ? 0 : base);
    const file = host.disk.open(PATH, "write");
    try {
      file.write(Buffer.from(`${Math.min(Math.max(score, -MAX_SCORE), MAX_SCORE)}\n`));
    } finally {
      file.close();
    }
    if (mode === "no") original = undefined;
  };
  config.onChange(["oom-score-adj", "oom-score-adj-values"], apply);
  return () => {
    if (wasReplica === server.replication.isReplica) return;
    wasReplica = server.replication.isReplica;
    try {
      apply();
    } catch (error) {
      log.warning(`Unable to write oom_score_adj: ${messageOf(error)}`);
    }
  };
}
