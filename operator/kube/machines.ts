import type { Environment } from "../environment.ts";
import { hasStatus } from "./api.ts";

const ZONE_LABEL = "topology.kubernetes.io/zone";
const OUT_OF_SERVICE_TAINT = "node.kubernetes.io/out-of-service";
const REMEMBER_MS = 3_600_000;

/** What the operator needs of Kubernetes nodes. It works without the right to read them. */
export class Machines {
  readonly #environment: Environment;
  readonly #zones = new Map<string, Promise<string | undefined>>();
  #forgetAtMs = 0;

  constructor(environment: Environment) {
    this.#environment = environment;
  }

  zoneOf(name: string): Promise<string | undefined> {
    const { api, clock } = this.#environment;
    if (clock.monotonic() >= this.#forgetAtMs) {
      this.#zones.clear();
      this.#forgetAtMs = clock.monotonic() + REMEMBER_MS;
    }
    const zone =
      this.#zones.get(name) ??
      api.get("Node", { name }).then(
        (node) => node?.metadata.labels?.[ZONE_LABEL],
        (error) => {
          if (!hasStatus(error, 403)) this.#zones.delete(name);
          return undefined;
        },
      );
    this.#zones.set(name, zone);
    return zone;
  }

  /** Whether someone has vouched that nothing runs there. Being unreachable proves nothing. */
  async isGone(name: string): Promise<boolean> {
    try {
      const node = await this.#environment.api.get("Node", { name });
      if (node === undefined) return true;
      return node.spec?.taints?.some(({ key }) => key === OUT_OF_SERVICE_TAINT) ?? false;
    } catch (error) {
      if (hasStatus(error, 403)) return false;
      throw error;
    }
  }
}
