import type {
  V1CustomResourceColumnDefinition,
  V1CustomResourceSubresourceScale,
} from "@kubernetes/client-node";
import { z } from "zod";
import { GROUP, VERSION } from "./names.ts";
import type { Rule } from "./rules.ts";

export interface Definition {
  readonly kind: string;
  readonly plural: string;
  readonly schema: z.ZodType;
  readonly scale?: V1CustomResourceSubresourceScale;
  readonly columns: readonly V1CustomResourceColumnDefinition[];
}

export interface OpenApiSchema {
  type?: string;
  description?: string;
  default?: unknown;
  enum?: string[];
  minimum?: number;
  maximum?: number;
  required?: string[];
  properties?: Record<string, OpenApiSchema>;
  additionalProperties?: OpenApiSchema;
  items?: OpenApiSchema;
  "x-kubernetes-int-or-string"?: boolean;
  "x-kubernetes-validations"?: readonly Rule[];
}

/** What a structural schema may hold. The API server refuses or silently drops the rest. */
const KEYWORDS = new Set([
  "type",
  "description",
  "default",
  "enum",
  "format",
  "pattern",
  "minimum",
  "maximum",
  "minLength",
  "maxLength",
  "minItems",
  "maxItems",
  "required",
  "properties",
  "additionalProperties",
  "items",
  "x-kubernetes-int-or-string",
  "x-kubernetes-list-map-keys",
  "x-kubernetes-list-type",
  "x-kubernetes-preserve-unknown-fields",
  "x-kubernetes-validations",
]);

export function toOpenApi(schema: z.ZodType): OpenApiSchema {
  const options = { target: "openapi-3.0", io: "input", unrepresentable: "any" } as const;
  const converted = structuredClone({ ...z.toJSONSchema(schema, options) }) as OpenApiSchema;
  makeStructural(converted, "");
  return converted;
}

function makeStructural(schema: OpenApiSchema, path: string): void {
  const stray = Object.keys(schema).find((keyword) => !KEYWORDS.has(keyword));
  if (stray !== undefined) throw new Error(`${path}: a CRD cannot hold the keyword "${stray}"`);
  if (schema.minimum === Number.MIN_SAFE_INTEGER) delete schema.minimum;
  if (schema.maximum === Number.MAX_SAFE_INTEGER) delete schema.maximum;
  for (const [name, field] of Object.entries(schema.properties ?? {})) {
    if (!field.description) throw new Error(`${path}.${name} has no description`);
    makeStructural(field, `${path}.${name}`);
  }
  const element = schema.items ?? schema.additionalProperties;
  if (element !== undefined) makeStructural(element, `${path}[]`);
}

export function buildCrd({ kind, plural, schema, scale, columns }: Definition): object {
  const root = toOpenApi(schema);
  root.properties = {
    apiVersion: { type: "string" },
    kind: { type: "string" },
    metadata: { type: "object" },
    ...root.properties,
  };
  return {
    apiVersion: "apiextensions.k8s.io/v1",
    kind: "CustomResourceDefinition",
    metadata: { name: `${plural}.${GROUP}` },
    spec: {
      group: GROUP,
      scope: "Namespaced",
      names: {
        kind,
        listKind: `${kind}List`,
        plural,
        singular: kind.toLowerCase(),
        categories: ["shoal"],
      },
      versions: [
        {
          name: VERSION,
          served: true,
          storage: true,
          subresources: { status: {}, scale },
          additionalPrinterColumns: columns,
          schema: { openAPIV3Schema: root },
        },
      ],
    },
  };
}
