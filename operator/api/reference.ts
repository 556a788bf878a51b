import { type Definition, type OpenApiSchema, toOpenApi } from "./crd.ts";
import { GROUP, VERSION } from "./names.ts";

/** The API reference, as Markdown. */
export function buildReference(definitions: readonly Definition[]): string {
  const introduction =
    `The resources of \`${GROUP}/${VERSION}\`. \`node operator/api/generate.ts\` writes this page ` +
    "from the schemas in `operator/api`.";
  return `${["# API reference", introduction, ...definitions.flatMap(describeKind)].join("\n\n")}\n`;
}

function describeKind({ kind, schema }: Definition): string[] {
  const root = toOpenApi(schema);
  const sections = Object.entries(root.properties ?? {}).flatMap(([name, section]) => [
    `### ${name}`,
    ["| Field | Type | Default | Meaning |", "|---|---|---|---|", ...rows(section, "")].join("\n"),
  ]);
  const refusals = [...new Set(messages(root))].map((message) => `- ${message}.`);
  return [
    `## ${kind}`,
    root.description ?? "",
    ...sections,
    "### Refused on apply",
    refusals.join("\n"),
  ];
}

function rows(schema: OpenApiSchema, prefix: string): string[] {
  return Object.entries(schema.properties ?? {}).flatMap(([name, field]) => {
    const isPlain = field.default !== undefined && typeof field.default !== "object";
    const initial = isPlain ? `\`${JSON.stringify(field.default)}\`` : "";
    const need = schema.required?.includes(name) ? "required" : initial;
    return [
      `| \`${prefix}${name}\` | ${typeOf(field)} | ${need} | ${field.description} |`,
      ...rows(field.items ?? field, `${prefix}${name}${field.items ? "[]" : ""}.`),
    ];
  });
}

function typeOf(field: OpenApiSchema): string {
  if (field.enum) return field.enum.map((name) => `\`${name}\``).join(", ");
  if (field["x-kubernetes-int-or-string"]) return "quantity";
  if (field.items) return `list of ${typeOf(field.items)}`;
  if (field.additionalProperties) return `map of ${typeOf(field.additionalProperties)}`;
  if (field.maximum !== undefined) return `${field.minimum} to ${field.maximum}`;
  return field.type ?? "any value";
}

function messages(schema: OpenApiSchema): string[] {
  return [
    ...(schema["x-kubernetes-validations"] ?? []).map(({ message }) => message),
    ...Object.values(schema.properties ?? {}).flatMap(messages),
  ];
}
