import { execFileSync } from "node:child_process";
import { once } from "node:events";
import type { IncomingMessage, ServerResponse } from "node:http";
import { createServer } from "node:https";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { KubeConfig } from "@kubernetes/client-node/dist/config.js";
import { expect, onTestFinished, test } from "vitest";
import { HttpApi } from "./http-api.ts";

const OPENSSL =
  "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout - -subj /CN=test " +
  "-addext subjectAltName=IP:127.0.0.1";
const pem = execFileSync("openssl", OPENSSL.split(" "), { stdio: "pipe" });

async function serve(answer: (request: IncomingMessage, response: ServerResponse) => unknown) {
  const server = createServer({ key: pem, cert: pem }, answer).listen(0, "127.0.0.1");
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, "listening");
  const address = `https://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const config = new KubeConfig();
  config.loadFromClusterAndUser(
    { name: "test", server: address, caData: pem.toString("base64"), skipTLSVerify: false },
    { name: "operator", token: "secret" },
  );
  return new HttpApi(config);
}

test("an apply carries every field as it is, with the token, over one connection", async () => {
  const seen: any[] = [];
  const api = await serve(async (request, response) => {
    const { url, headers, socket } = request;
    seen.push({ url, headers, port: socket.remotePort });
    response.end(await text(request));
  });
  const object = { metadata: { namespace: "a", name: "b" }, spec: { from: ["é"], default: 1 } };
  const typed = { ...object, apiVersion: "apps/v1", kind: "StatefulSet" };
  expect(await api.apply("StatefulSet", object)).toEqual(typed);
  await api.apply("StatefulSet", object);
  expect(seen[0]).toMatchObject({
    url: "/apis/apps/v1/namespaces/a/statefulsets/b?fieldManager=shoal-operator&force=true",
    headers: { authorization: "Bearer secret", "content-type": "application/apply-patch+yaml" },
    port: seen[1].port,
  });
});

test("an absent object is undefined, and a refusal has its status and the server's words", async () => {
  const api = await serve(({ url }, response) =>
    response.writeHead(url!.endsWith("absent") ? 404 : 403).end('{"message":"not for you"}'),
  );
  expect(await api.get("Node", { name: "absent" })).toBeUndefined();
  await expect(api.get("Node", { name: "other" })).rejects.toMatchObject({
    status: 403,
    message: "not for you",
  });
});

test("a watch delivers its events, and tells an expired version and a broken link from an end", async () => {
  const api = await serve(({ url }, response) => {
    response.write('{"type":"ADDED","object":{"metadata":{"name":"a"}}}\n');
    if (url!.includes("resourceVersion=1")) response.end();
    else if (url!.includes("resourceVersion=2"))
      response.end('{"type":"ERROR","object":{"code":410}}\n');
    else response.write("{", () => response.destroy());
  });
  const names: unknown[] = [];
  const watch = (version: string) =>
    api.watch("Pod", {}, version, ({ object }) => names.push(object.metadata.name));
  await watch("1").ended;
  await expect(watch("2").ended).rejects.toMatchObject({ status: 410 });
  expect(names).toEqual(["a", "a"]);
  await expect(watch("3").ended).rejects.toThrow(/aborted|hang up|JSON/);
  const stopped = watch("1");
  stopped.stop();
  await expect(stopped.ended).rejects.toThrow("aborted");
});
