import { randomBytes } from "node:crypto";
import { createServer } from "node:http";
import { hostname } from "node:os";
import { KubeConfig } from "@kubernetes/client-node/dist/config.js";
import type { Environment } from "./environment.ts";
import { parseFlags } from "./flags.ts";
import { HttpApi } from "./kube/http-api.ts";
import { dialWithIoredis } from "./nodes/ioredis-link.ts";
import { Operator } from "./operator.ts";
import { createLog, realClock as clock } from "./real.ts";
import { messageOf, withDeadline } from "./support.ts";

const STOP_TIMEOUT_MS = 10_000;

const flags = parseFlags(process.argv);
const log = createLog(flags.logLevel);

function fail(error: unknown): never {
  log.fatal(messageOf(error));
  process.exit(1);
}

/** Never `~/.kube/config` or localhost: an operator should act only where it was pointed. */
function loadKubeConfig(): KubeConfig {
  const config = new KubeConfig();
  if (flags.kubeconfig) config.loadFromFile(flags.kubeconfig);
  else if (process.env.KUBERNETES_SERVICE_HOST) config.loadFromCluster();
  else throw new Error("This is not a pod, so name a cluster with --kubeconfig or KUBECONFIG");
  return config;
}

/** Loaded on first use, so that only an operator that runs a CA pays for the library. */
const issue: Environment["issue"] = async (request) =>
  (await import("./tls/issue.ts")).issueCertificate(request);

function createOperator(config: KubeConfig): Operator {
  const random = { fraction: Math.random, bytes: randomBytes };
  const environment = {
    clock,
    random,
    log,
    api: new HttpApi(config),
    dial: dialWithIoredis,
    issue,
  };
  const ownNamespace = config.getContextObject(config.getCurrentContext())?.namespace;
  const election = {
    lease: { name: flags.leaseName, namespace: flags.leaseNamespace ?? ownNamespace ?? "default" },
    identity: `${hostname()}_${randomBytes(4).toString("hex")}`,
  };
  const { image, imagePullPolicy: pullPolicy, imagePullSecret: pullSecrets } = flags;
  const operatorNamespace = process.env.POD_NAMESPACE ?? ownNamespace;
  return new Operator(environment, {
    defaults: { image, pullPolicy, pullSecrets, operatorNamespace },
    namespaces: flags.namespace ?? [],
    election: flags.leaderElection ? election : undefined,
    lostLeadership: () => fail("Lost the Lease, so another operator may be leading"),
  });
}

function serveProbes(operator: Operator): void {
  const { registry } = operator.metrics;
  const server = createServer((request, response) => {
    const path = request.url?.split("?")[0];
    if (path === "/metrics") {
      response.setHeader("content-type", registry.contentType);
      void registry.metrics().then((text) => response.end(text));
    } else if (path === "/livez" || path === "/readyz") {
      response.writeHead(path === "/livez" || operator.isReady ? 200 : 503).end();
    } else {
      response.writeHead(404).end();
    }
  });
  server.on("error", fail).listen(flags.httpPort, flags.httpHost);
}

try {
  const operator = createOperator(loadKubeConfig());
  serveProbes(operator);
  operator.start();
  log.info({ image: flags.image }, "Started");
  for (const signal of ["SIGTERM", "SIGINT"]) {
    process.once(signal, () => {
      void withDeadline(clock, STOP_TIMEOUT_MS, operator.stop())
        .catch((error) => log.warn({ error: messageOf(error) }, "Stopped without resigning"))
        .then(() => process.exit(0));
    });
  }
} catch (error) {
  fail(error);
}
