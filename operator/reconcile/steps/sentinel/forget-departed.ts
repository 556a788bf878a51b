import { listed } from "../../../support.ts";
import type { Observed, Sentinel } from "../../observe/observed.ts";
import { changed, done, type Outcome, waitFor } from "../../outcome.ts";
import type { Pass } from "../../pass.ts";

/**
 * A Sentinel never forgets by itself, and dead peers raise the majority that it needs. A reset
 * blinds it for a moment, so it is done to one at a time, while all the others see everything.
 */
export async function forgetDeparted({ desired, observed }: Pass): Promise<Outcome> {
  const learning = observed.sentinels.filter((sentinel) => !seesEveryone(observed, sentinel));
  if (learning.length > 0) return waitFor("Joining", `${listed(learning)} to see every pod`);
  const haunted = observed.sentinels.find(
    ({ view: { group } }) =>
      group !== undefined &&
      (group.sentinels.length >= observed.sentinels.length ||
        group.replicas.length >= observed.servers.length),
  );
  if (haunted === undefined) return done;
  await haunted.session.call("SENTINEL", "RESET", desired.sentinel.masterName);
  return changed("Removing", `Made ${haunted.name} forget the pods that have left`);
}

function seesEveryone({ shards: [shard], sentinels }: Observed, sentinel: Sentinel): boolean {
  const { group } = sentinel.view;
  if (!group || group.isFailingOver || group.primary.isDown) return false;
  const replicas = new Set(group.replicas.filter((it) => !it.isDown).map((it) => it.podName));
  const peers = new Set(group.sentinels.filter((it) => !it.isDown).map((it) => it.runId));
  return (
    group.primary.podName === shard.primary?.name &&
    shard.replicas.every(({ name }) => replicas.has(name)) &&
    sentinels.every((other) => other === sentinel || peers.has(other.view.id))
  );
}
