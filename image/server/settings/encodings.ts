import { INT_MAX, integer, LONG_MAX, size } from "../config/setting.ts";

export const encodingSettings = {
  "hash-max-listpack-entries": integer(512, 0, LONG_MAX, { alias: "hash-max-ziplist-entries" }),
  "hash-max-listpack-value": size(64, 0, LONG_MAX, { alias: "hash-max-ziplist-value" }),
  "hll-sparse-max-bytes": size(3000, 0, LONG_MAX),
  "list-compress-depth": integer(0, 0, INT_MAX, { inert: "List nodes are never compressed." }),
  "list-max-listpack-size": integer(-2, -INT_MAX - 1, INT_MAX, { alias: "list-max-ziplist-size" }),
  "set-max-intset-entries": integer(512, 0, LONG_MAX),
  "stream-node-max-bytes": size(4096, 0, LONG_MAX),
  "stream-node-max-entries": integer(100, 0, LONG_MAX),
  "zset-max-listpack-entries": integer(128, 0, LONG_MAX, { alias: "zset-max-ziplist-entries" }),
  "zset-max-listpack-value": size(64, 0, LONG_MAX, { alias: "zset-max-ziplist-value" }),
};
