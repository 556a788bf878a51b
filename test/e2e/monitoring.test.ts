import { spawn } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { reservePort } from "../support/ports.ts";
import { temporaryDirectory } from "../support/processes.ts";
import { api } from "./support/api.ts";
import { helm } from "./support/commands.ts";
import { startLedger } from "./support/ledger.ts";
import { OPERATOR_NAMESPACE } from "./support/operator.ts";
import { createStore } from "./support/store.ts";

async function renderMonitoring(): Promise<any[]> {
  const values = ["podMonitor", "alerts", "dashboard"].map(
    (it) => `--set=monitoring.${it}.enabled=true`,
  );
  const chart = ["shoal", "charts/shoal-operator", "--namespace", OPERATOR_NAMESPACE];
  return parseAllDocuments(await helm("template", ...chart, ...values)).map((it) => it.toJS());
}

/** What the Prometheus operator makes of a PodMonitor. Debian's Prometheus cannot list pods. */
async function scrapeConfigOf({ metadata, spec }: any) {
  const [{ port, honorLabels = false, relabelings = [] }] = spec.podMetricsEndpoints;
  const { matchLabels = {}, matchExpressions = [] } = spec.selector;
  const selector = [
    ...Object.entries<string>(matchLabels).map(([name, value]) => `${name}=${value}`),
    ...matchExpressions.map(({ key }: any) => key),
  ];
  const namespace = spec.namespaceSelector?.any ? undefined : metadata.namespace;
  const { items } = await api.list("Pod", { namespace, label: selector.join(",") });
  return {
    job_name: metadata.name,
    scrape_interval: "1s",
    honor_labels: honorLabels,
    static_configs: items.map((pod) => targetOf(pod, port)),
    relabel_configs: relabelings.map(({ sourceLabels, targetLabel }: any) => ({
      source_labels: sourceLabels,
      target_label: targetLabel,
    })),
  };
}

function targetOf({ metadata, spec, status }: any, port: string) {
  const { containerPort } = spec.containers[0].ports.find(({ name }: any) => name === port);
  const discovered = Object.entries(metadata.labels).map(([name, value]) => [
    `__meta_kubernetes_pod_label_${name.replace(/\W/g, "_")}`,
    value,
  ]);
  return {
    targets: [`${status.podIP}:${containerPort}`],
    labels: {
      namespace: metadata.namespace,
      pod: metadata.name,
      ...Object.fromEntries(discovered),
    },
  };
}

/** Resolves to a function that counts a query's results. */
async function startPrometheus(podMonitors: any[]) {
  const cwd = temporaryDirectory();
  const address = `127.0.0.1:${await reservePort()}`;
  const config = { scrape_configs: await Promise.all(podMonitors.map(scrapeConfigOf)) };
  writeFileSync(join(cwd, "config.yaml"), JSON.stringify(config));
  const flags = ["--config.file=config.yaml", "--storage.tsdb.path=data", "--log.level=error"];
  const child = spawn("prometheus", [...flags, `--web.listen-address=${address}`], {
    cwd,
    stdio: "inherit",
  });
  onTestFinished(() => void child.kill("SIGKILL"));
  return async (query: string) => {
    const response = await fetch(
      `http://${address}/api/v1/query?query=${encodeURIComponent(query)}`,
    );
    const { data, error }: any = await response.json();
    if (error) throw new Error(error);
    return data.result.length;
  };
}

test("Prometheus finds every pod, and has data for each dashboard query and alert", async () => {
  const rendered = await renderMonitoring();
  const ofKind = (kind: string) => rendered.filter((object) => object.kind === kind);
  const store = await createStore({ shards: 2 });
  await startLedger(store);
  const count = await startPrometheus(ofKind("PodMonitor"));
  await expect.poll(() => count(`up{namespace="${store.namespace.name}"} == 1`)).toBe(4);

  const { panels } = JSON.parse(ofKind("ConfigMap")[0].data["shoal.json"]);
  const graphed = panels.flatMap(({ targets }: any) =>
    targets.map(({ expr }: any) =>
      expr
        .replaceAll("$namespace", store.namespace.name)
        .replaceAll("$cluster", store.name)
        .replaceAll("$__rate_interval", "1m"),
    ),
  );
  const alertedOn = ofKind("PrometheusRule")[0].spec.groups[0].rules.flatMap(({ expr }: any) =>
    expr.match(/\b(up|redis_\w+|shoal_\w+)(\{.*?\})?/g),
  );
  for (const query of [...graphed, ...alertedOn]) {
    await expect.poll(() => count(query), { message: query, timeout: 60_000 }).toBeGreaterThan(0);
  }
});
