import { labels, ports } from "../api/names.ts";
import type { Desired } from "../desired.ts";
import type { Objects } from "../kube/api.ts";
import { metadataOf } from "./metadata.ts";

export function buildServices(desired: Desired): Objects["Service"][] {
  const { mode, name, names } = desired;
  const service = (
    serviceName: string,
    port: "redis" | "sentinel",
    selector: Record<string, string>,
    extra?: object,
  ): Objects["Service"] => ({
    metadata: metadataOf(desired, serviceName),
    spec: {
      selector: { [labels.cluster]: name, ...selector },
      ports: [{ name: port, port: ports[port], targetPort: port, protocol: "TCP" }],
      ...extra,
    },
  });
  // Peers must find a pod that is not ready, or it could never become so.
  const headless = { clusterIP: "None", publishNotReadyAddresses: true };
  const servers = { [labels.component]: "server" };
  const sentinels = { [labels.component]: "sentinel" };
  const services = [
    service(names.nodes, "redis", servers, headless),
    service(name, "redis", mode === "Sentinel" ? { [labels.role]: "primary" } : servers),
  ];
  if (mode !== "Standalone") {
    services.push(service(names.replicas, "redis", { [labels.role]: "replica" }));
  }
  if (mode === "Sentinel") {
    services.push(
      service(names.sentinelNodes, "sentinel", sentinels, headless),
      service(names.sentinel, "sentinel", sentinels),
    );
  }
  return services;
}
