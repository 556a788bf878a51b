import { DRIFT_MODES } from "../../cluster/bus/report.ts";
import { isAnnouncedAddress, isHostname } from "../../cluster/names.ts";
import { choice, flag, INT_MAX, integer, LONG_MAX, size, text } from "../config/setting.ts";

export const clusterSettings = {
  "cluster-allow-pubsubshard-when-down": flag(true),
  "cluster-allow-reads-when-down": flag(false),
  "cluster-allow-replica-migration": flag(true),
  "cluster-announce-bus-port": integer(0, 0, 65535),
  "cluster-announce-hostname": text("", {
    complaint(name) {
      if (isHostname(name)) return undefined;
      return name.length > 255
        ? "Hostnames must be less than 256 characters"
        : "Hostnames may only contain alphanumeric characters, hyphens or dots";
    },
  }),
  "cluster-announce-ip": text("", {
    complaint: (ip) =>
      isAnnouncedAddress(ip) ? undefined : "argument must be an address of at most 45 characters",
  }),
  "cluster-announce-port": integer(0, 0, 65535),
  "cluster-announce-tls-port": integer(0, 0, 65535),
  "cluster-config-file": text("nodes.conf", { fixed: true }),
  "cluster-enabled": flag(false, { fixed: true }),
  "cluster-link-sendbuf-limit": size(0, 0, 2n ** 64n - 1n),
  "cluster-migration-barrier": integer(1, 0, INT_MAX),
  "cluster-node-timeout": integer(15000, 0, LONG_MAX),
  "cluster-port": integer(0, 0, 65535, { fixed: true }),
  "cluster-preferred-endpoint-type": choice("ip", ["ip", "hostname", "unknown-endpoint"]),
  "cluster-replica-no-failover": flag(false, { alias: "cluster-slave-no-failover" }),
  "cluster-replica-validity-factor": integer(10, 0, INT_MAX, {
    alias: "cluster-slave-validity-factor",
  }),
  "cluster-require-full-coverage": flag(true),
  "shoal-fast-failure": flag(false),
  "shoal-replica-drift": choice("any", DRIFT_MODES),
  "shoal-restart-check": flag(false),
};
