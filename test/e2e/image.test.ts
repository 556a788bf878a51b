import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { until } from "./support/api.ts";
import { ROOT, run } from "./support/commands.ts";
import { createNamespace } from "./support/namespace.ts";

const WRITE_SENTINEL_FILE =
  "fs.writeFileSync('/etc/redis/sentinel.conf', 'sentinel monitor mymaster 127.0.0.1 7001 1\\n')";

/** Compose's `command` leaves the entry point in place, as `args` does. */
function container(args: string[], index: number) {
  return {
    name: `service-${index}`,
    image: "localhost/shoal:dev",
    args,
    volumeMounts: [{ name: "config", mountPath: "/etc/redis" }],
    securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: ["ALL"] } },
  };
}

/** One pod stands in for a Compose host. Its user is not the image's own. */
async function compose(commands: string[]) {
  const namespace = await createNamespace();
  await until("a service account", () => namespace.kubectl("get", "serviceaccount/default"));
  await namespace.apply({
    apiVersion: "v1",
    kind: "Pod",
    metadata: { name: "host" },
    spec: {
      securityContext: {
        runAsNonRoot: true,
        runAsUser: 1000,
        seccompProfile: { type: "RuntimeDefault" },
      },
      initContainers: [container(["node", "-e", WRITE_SENTINEL_FILE], commands.length)],
      containers: commands.map((command, index) => container(command.split(" "), index)),
      volumes: [{ name: "config", emptyDir: {} }],
    },
  });
  await namespace.kubectl("wait", "--for=condition=Ready", "--timeout=3m", "pod/host");
  const host = (await namespace.get("Pod", "host"))!.status!.podIP!;
  const cli = async (port: number, line: string) =>
    (await run("redis-cli", ["-c", "-h", host, "-p", `${port}`, ...line.split(" ")])).trim();
  return { namespace, host, cli };
}

test("the command lines of Redis's own image run a primary, a replica and a Sentinel", async () => {
  const { namespace, cli } = await compose([
    "--port 7001",
    "redis-server --port 7002 --slaveof localhost 7001",
    "redis-sentinel /etc/redis/sentinel.conf --port 27001",
  ]);
  await expect.poll(() => cli(7001, "EVAL return(redis.call('SET','a',1)) 0")).toBe("OK");
  await expect.poll(() => cli(7002, "GET a")).toBe("1");
  await expect.poll(() => cli(27001, "SENTINEL REPLICAS mymaster")).toContain("7002");
  await expect(namespace.kubectl("exec", "host", "--", "/bin/sh")).rejects.toThrow("no such file");
});

test("redis-cli forms a cluster from the services of examples/compose.yaml", async () => {
  const { services } = parse(readFileSync(join(ROOT, "examples/compose.yaml"), "utf8"));
  const commands = Object.values<any>(services).map(({ command }) =>
    command.replace(" --bind 127.0.0.1", ""),
  );
  const { host, cli } = await compose(commands);
  const ports = [7101, 7102, 7103];
  for (const port of ports) await expect.poll(() => cli(port, "PING")).toBe("PONG");
  const nodes = ports.map((port) => `${host}:${port}`);
  await run("redis-cli", ["--cluster", "create", ...nodes, "--cluster-yes"]);
  await expect.poll(() => cli(7101, "SET a 1")).toBe("OK");
  await expect.poll(() => cli(7102, "GET a")).toBe("1");
});
