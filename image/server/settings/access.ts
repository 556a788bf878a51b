import { choice, flag, integer, LONG_MAX, text } from "../config/setting.ts";

export const accessSettings = {
  "acl-pubsub-default": choice("resetchannels", ["allchannels", "resetchannels"]),
  aclfile: text("", { fixed: true }),
  "acllog-max-len": integer(128, 0, LONG_MAX),
  "enable-debug-command": choice("no", ["no", "yes", "local"], { fixed: true }),
  "enable-module-command": choice("no", ["no", "yes", "local"], { fixed: true }),
  "enable-protected-configs": choice("no", ["no", "yes", "local"], { fixed: true }),
  "protected-mode": flag(true),
  requirepass: text("", { sensitive: true }),
};
