import { annotations } from "../../api/names.ts";
import type { Desired } from "../../desired.ts";
import { digest } from "../../support.ts";

export interface Consent {
  readonly isGiven: boolean;
  /** What a person runs to give it. */
  readonly command: string;
}

/** The token names one incident, so an annotation that is left behind accepts no later loss. */
export function consentTo(
  { name, namespace, acceptedLosses }: Desired,
  incident: unknown,
): Consent {
  const token = digest(incident).slice(0, 8);
  const annotation = `${annotations.acceptDataLoss}=${token}`;
  return {
    isGiven: acceptedLosses.includes(token),
    command: `kubectl -n ${namespace} annotate --overwrite rediscluster ${name} ${annotation}`,
  };
}
