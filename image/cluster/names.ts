import type { Random } from "../host/host.ts";

// These come from other servers and end up in nodes.conf and in replies, so each is checked first.

export function isNodeId(text: string): boolean {
  return /^[a-z0-9]{40}$/.test(text);
}

/** An announced address may be a name too. Empty means that it is not known. */
export function isAnnouncedAddress(text: string): boolean {
  return /^[\w.:%-]{0,45}$/.test(text);
}

export function isHostname(text: string): boolean {
  return /^[A-Za-z0-9.-]{0,255}$/.test(text);
}

export function newId(random: Random): string {
  return random.bytes(20).toString("hex");
}

/** An IP address in its shortest spelling, or undefined if the text is not one. */
export function canonicalIp(text: string): string | undefined {
  if (!/^[\da-f:.]+$/i.test(text)) return undefined;
  if (text.includes(":")) return URL.parse(`tcp://[${text}]`)?.hostname.slice(1, -1);
  const isIpv4 = /^(\d+\.){3}\d+$/.test(text) && URL.parse(`http://${text}`)?.hostname === text;
  return isIpv4 ? text : undefined;
}
