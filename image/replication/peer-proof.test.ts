import { expect, it } from "vitest";
import { SeededRandom } from "../../test/support/seeded-random.ts";
import { PeerProofError, ProofInitiator, ProofResponder } from "./peer-proof.ts";

const random = new SeededRandom(1);

function peer(id: string, secrets = ["secret"], capabilities: string[] = []) {
  return { id, secrets: secrets.map((secret) => Buffer.from(secret)), capabilities, random };
}

function greet(left = peer("a"), right = peer("b"), change = (hello: string) => hello) {
  const initiator = new ProofInitiator(left, "bus", "b");
  return { initiator, responder: new ProofResponder(right, change(initiator.hello)) };
}

it("tells each end who the other is, and which capabilities they share", () => {
  const { initiator, responder } = greet(
    peer("a", ["s"], ["x", "y"]),
    peer("b", ["s"], ["y", "z"]),
  );
  const { peer: seen, proof } = initiator.finish(responder.answer);
  const agreed = { purpose: "bus", version: 1, capabilities: new Set(["y"]) };
  expect(seen).toEqual({ id: "b", ...agreed });
  expect(responder.finish(proof)).toEqual({ id: "a", ...agreed });
});

it.each([[["other"]], [[]]])("fails when the responder's secrets are %j", (secrets) => {
  const { initiator, responder } = greet(peer("a"), peer("b", secrets));
  expect(() => initiator.finish(responder.answer)).toThrow("do not share a peer secret");
});

it("fails when another node answers", () => {
  expect(() => greet(peer("a"), peer("c"))).toThrow("node b was expected");
});

it("accepts neither a proof from another link nor its own signature sent back", () => {
  const { initiator, responder } = greet();
  const { proof } = initiator.finish(responder.answer);
  const second = new ProofResponder(peer("b"), initiator.hello);
  expect(() => second.finish(proof)).toThrow(PeerProofError);
  expect(() => second.finish(second.answer.split(" ").at(-1)!)).toThrow(PeerProofError);
});

it("notices a greeting that was changed on the way", () => {
  const change = (hello: string) => hello.replace("bus", "sentinel");
  const { initiator, responder } = greet(peer("a"), peer("b"), change);
  expect(() => initiator.finish(responder.answer)).toThrow(PeerProofError);
});

it("answers a later version's longer greeting in its own version", () => {
  const { responder } = greet(peer("a"), peer("b"), (hello) => `7${hello.slice(1)} more words`);
  expect(responder.answer).toMatch(/^1 b /);
});

it.each(["", "1 bus a", `1 bus a\n - - ${"0".repeat(32)}`, "x".repeat(2000)])(
  "refuses a malformed greeting (%#)",
  (hello) => expect(() => new ProofResponder(peer("b"), hello)).toThrow("malformed"),
);
