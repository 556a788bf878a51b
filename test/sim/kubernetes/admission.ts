import { isDeepStrictEqual } from "node:util";
import { specSchema } from "../../../operator/api/spec.ts";
import { statusSchema } from "../../../operator/api/status.ts";
import { ApiError, type Kind } from "../../../operator/kube/api.ts";

const FIXED_IN_A_STATEFUL_SET = [
  "selector",
  "serviceName",
  "podManagementPolicy",
  "volumeClaimTemplates",
];

/** Defaults and refusals. CEL rules are not evaluated here: the end-to-end tests cover those. */
export function admit(kind: Kind, before: any, object: any) {
  if (kind === "RedisCluster") {
    object.spec = specSchema.parse(object.spec);
    object.status = statusSchema.parse(object.status ?? {});
  }
  if (kind === "Service") object.spec.type ??= "ClusterIP";
  if (kind === "Secret") object.type ??= "Opaque";
  if (kind === "StatefulSet") admitStatefulSet(before, object);
}

function admitStatefulSet(before: any, { spec, metadata }: any) {
  spec.template.spec.restartPolicy ??= "Always";
  for (const container of spec.template.spec.containers) {
    container.imagePullPolicy ??= "IfNotPresent";
    if (container.image) continue;
    throw new ApiError(422, `StatefulSet "${metadata.name}" is invalid: image: Required value`);
  }
  for (const field of before ? FIXED_IN_A_STATEFUL_SET : []) {
    if (isDeepStrictEqual(before.spec[field], spec[field])) continue;
    throw new ApiError(422, `StatefulSet "${metadata.name}" is invalid: ${field} cannot change`);
  }
}
