import { Command, InvalidArgumentError, Option } from "commander";

export interface Flags {
  readonly image: string;
  readonly imagePullPolicy?: string;
  readonly imagePullSecret?: string[];
  readonly namespace?: string[];
  readonly leaderElection: boolean;
  readonly leaseName: string;
  readonly leaseNamespace?: string;
  readonly httpHost?: string;
  readonly httpPort: number;
  readonly logLevel: string;
  readonly kubeconfig?: string;
}

export function parseFlags(argv: readonly string[]): Flags {
  const pullPolicies = ["Always", "IfNotPresent", "Never"];
  const logLevels = ["debug", "info", "warn", "error"];
  return new Command("shoal-operator")
    .description("Runs the RedisClusters of a Kubernetes cluster.")
    .requiredOption("--image <reference>", "the image of new clusters that name none")
    .addOption(new Option("--image-pull-policy <policy>", "for the servers").choices(pullPolicies))
    .option(
      "--image-pull-secret <name>",
      "a Secret in each cluster's namespace; repeatable",
      collect,
    )
    .option("--namespace <name>", "watch only this namespace; repeatable (default: all)", collect)
    .option("--no-leader-election", "work at once, as the only operator")
    .option("--lease-name <name>", "the Lease that elects the leader", "shoal-operator")
    .addOption(new Option("--lease-namespace <name>", "where that Lease is").env("POD_NAMESPACE"))
    .option("--http-host <address>", "where to serve probes and metrics (default: all addresses)")
    .option("--http-port <port>", "the port for /livez, /readyz and /metrics", toPort, 8080)
    .addOption(
      new Option("--log-level <level>", "the least to log").choices(logLevels).default("info"),
    )
    .addOption(new Option("--kubeconfig <file>", "needed outside a pod").env("KUBECONFIG"))
    .parse(argv)
    .opts<Flags>();
}

function collect(value: string, earlier: string[] = []): string[] {
  return [...new Set([...earlier, ...value.split(",").filter((item) => item !== "")])];
}

function toPort(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError("It must be a number from 0 to 65535.");
}
