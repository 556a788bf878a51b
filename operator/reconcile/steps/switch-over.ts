import { shardOf, successorsIn } from "../observe/observed.ts";
import { done, type Outcome } from "../outcome.ts";
import type { Pass } from "../pass.ts";
import { handOver } from "./hand-over.ts";

/** Carries out a person's request for another primary, once. */
export async function switchOver(pass: Pass): Promise<Outcome> {
  const { desired, observed, previous, kube, notes } = pass;
  const { request, pod } = desired.switchover ?? {};
  if (request === undefined || request === previous?.lastSwitchover) return done;
  const server = observed.servers.find(({ name }) => name === pod);
  const shard = server && shardOf(observed, server);
  if (server && shard && successorsIn(shard).includes(server)) {
    return handOver(pass, shard, server, "as asked");
  }
  if (server === undefined || shard?.primary !== server) {
    const message = `Cannot switch over to ${JSON.stringify(pod)}: name a shard's own replica`;
    await kube.record("Warning", "SwitchoverRefused", message);
  }
  notes.lastSwitchover = request;
  return done;
}
