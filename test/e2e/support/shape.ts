import { expect } from "vitest";
import type { Store } from "./store.ts";

const SLOTS = 16_384;

/** By every server's own account: even slots, these pods as members, and no one else. */
export async function expectShape(store: Store, shards: number, podCount = shards * 2) {
  const pods = await store.pods();
  expect(pods).toHaveLength(podCount);
  for (const { metadata } of pods) {
    const members = (await store.ask(metadata.name!, "CLUSTER", "NODES")).split("\n");
    expect(members, `the members that ${metadata.name} knows`).toHaveLength(podCount);
    const counts = members.filter((line) => /\bmaster\b/.test(line)).map(slotCount);
    expect(counts).toHaveLength(shards);
    for (const count of counts) expect(Math.abs(count - SLOTS / shards)).toBeLessThan(1);
  }
  await store.expectSoundSlots();
}

function slotCount(member: string) {
  const ranges = member.split(" ").slice(8);
  return ranges.reduce((count, range) => {
    const [first, last = first] = range.split("-").map(Number);
    return count + last - first + 1;
  }, 0);
}
