import { Duplex, PassThrough, Writable } from "node:stream";
import { PortForward } from "@kubernetes/client-node";
import type { Workspace } from "./workspace.ts";

/** A connection to a pod's port through the API server, which works where pods are out of reach. */
export function openTunnel({ config, namespace }: Workspace, pod: string, port: number): Duplex {
  const fromPod = new PassThrough();
  const toPod = new PassThrough();
  const tunnel = Duplex.from({ readable: fromPod, writable: toPod });
  const complaints = new Writable({
    write(text: Buffer, _encoding, done) {
      if (text.length > 0) tunnel.destroy(new Error(`${pod} is not listening on port ${port}`));
      done();
    },
  });
  new PortForward(config).portForward(namespace, pod, [port], fromPod, complaints, toPod).then(
    (socket) => {
      if (typeof socket === "function") return;
      if (tunnel.destroyed) socket.terminate();
      socket.once("close", () => fromPod.end());
      tunnel.once("close", () => socket.terminate());
    },
    ({ message }: { message: string }) => {
      const cause = message.endsWith("403") ? "you may not use pods/portforward" : message;
      tunnel.destroy(new Error(`cannot reach ${pod}: ${cause}`));
    },
  );
  return tunnel;
}
