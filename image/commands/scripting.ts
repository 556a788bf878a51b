export * from "./scripting/calls.ts";
export * from "./scripting/function.ts";
export * from "./scripting/script.ts";
