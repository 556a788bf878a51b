import {
  type LocalPeer,
  PeerProofError,
  ProofInitiator,
  ProofResponder,
} from "../../replication/peer-proof.ts";

/** The peer proof on a bus link: three lines of text, ahead of the first packet. */
export interface LinkProof {
  /** The line to start with, on the end that opened the link. */
  readonly opening?: string;
  /** Takes the peer's next line. It is done once it gives `peerId`. Throws `PeerProofError`. */
  hear(line: string): { readonly reply?: string; readonly peerId?: string };
}

export function initiateProof(local: LocalPeer, expectedId: string | undefined): LinkProof {
  const initiator = new ProofInitiator(local, "bus", expectedId);
  return {
    opening: initiator.hello,
    hear(answer) {
      const { peer, proof } = initiator.finish(answer);
      return { reply: proof, peerId: peer.id };
    },
  };
}

export function demandProof(local: LocalPeer): LinkProof {
  let responder: ProofResponder | undefined;
  return {
    hear(line) {
      if (responder === undefined) {
        responder = new ProofResponder(local, line);
        return { reply: responder.answer };
      }
      const { id, purpose } = responder.finish(line);
      if (purpose !== "bus") throw new PeerProofError("the proof is for another kind of link");
      return { peerId: id };
    },
  };
}
