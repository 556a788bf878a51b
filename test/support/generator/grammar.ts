/** Templates of commands, as `template.ts` reads them. One that is listed twice is twice as common. */
export interface Family {
  /** The same ones in the same order leave the same digest on any server, at any time. */
  readonly writes: readonly string[];
  readonly reads: readonly string[];
  /** These would wait, so they are sent only inside a transaction. */
  readonly blocking?: readonly string[];
}

const LIFETIME = "EX $seconds | PX $millis | EXAT $time | PXAT $timeMs";
const TRIM = "(MAXLEN [= | ~] $length | MINID [= | ~] $id | MAXLEN ~ $count LIMIT $length)";
const END = "(LEFT | RIGHT)";
const UNIT = "(km | km | MI | m | ft)";
const AREA = `(FROMMEMBER $place | FROMLONLAT $position)
  (BYRADIUS $extent ${UNIT} | BYBOX $extent $extent ${UNIT})`;
const GEO_ORDER = "[ASC | DESC] [COUNT $positive [ANY]]";
const GEO_EXTRAS = "[WITHDIST] [WITHCOORD] [WITHHASH]";
const COMBINING = "$twoZsets [WEIGHTS $index $float] [AGGREGATE (SUM | MIN | MAX)]";
const SORTING = "[LIMIT $index $index] [GET # | GET $weights] [ASC | DESC]";

const strings: Family = {
  writes: [
    `SET $string $value [NX | XX] [GET] [KEEPTTL | ${LIFETIME}]`,
    "(SET | SETNX | GETSET | APPEND) $string $value",
    "(SETEX $string $seconds | PSETEX $string $millis) $value",
    "(MSET | MSETNX) {$string $value}",
    `GETEX $string [PERSIST | PXAT 1 | ${LIFETIME}]`,
    "GETDEL $string",
    "SETRANGE $string $offset $value",
    "SET $counter $integer",
    "(INCR | DECR) $counter",
    "(INCRBY | DECRBY) $counter $integer",
    "INCRBYFLOAT $counter $float",
  ],
  reads: [
    "(GET | STRLEN) ($string | $counter)",
    "MGET {$key}",
    "(GETRANGE | SUBSTR) $string $index $index",
    "LCS $string $counter [LEN | IDX]",
  ],
};

const bitmaps: Family = {
  writes: [
    "SETBIT $string $bit (0 | 1)",
    "BITOP ((AND | OR | XOR) $string {$string} | NOT $string $string)",
    "BITFIELD $string {GET $field | [OVERFLOW (WRAP | SAT | FAIL)] (SET | INCRBY) $field $operand}",
  ],
  reads: [
    "GETBIT $string $bit",
    "BITCOUNT $string [$index $index [BYTE] | $bitIndex $bitIndex BIT]",
    "BITPOS $string (0 | 1) [$index | $index $index [BYTE] | $bitIndex $bitIndex BIT]",
    "BITFIELD_RO $string {GET $field}",
  ],
};

const keys: Family = {
  writes: [
    "(DEL | UNLINK) $key [$scratch]",
    "(RENAME | RENAMENX) ($key | $scratch) $scratch",
    "COPY $key $scratch [REPLACE]",
    "(EXPIRE $key $seconds | PEXPIRE $key $millis) [NX | XX]",
    "(EXPIREAT $key $time | PEXPIREAT $key $timeMs) [NX | XX | GT | LT]",
    "(EXPIRE | PEXPIREAT) $scratch (0 | -1)",
    "PERSIST $key",
  ],
  reads: [
    "(EXISTS | TOUCH) {$key}",
    "(TYPE | OBJECT ENCODING) ($key | $scratch)",
    "(TTL | PTTL | EXPIRETIME | PEXPIRETIME) ($key | $scratch)",
    "KEYS $pattern",
    "DBSIZE",
  ],
};

const lists: Family = {
  writes: [
    "(LPUSH | RPUSH) $list {$member}",
    "(LPUSH | RPUSH | LPUSHX | RPUSHX) $list {$number}",
    "(RPUSH $plainList $number | LPOP $plainList | SADD $plainSet $integer | SET $weight $float)",
    "(LPOP | RPOP) $list [$count]",
    "LSET $list $index $member",
    "LINSERT $list (BEFORE | AFTER) $number $member",
    "LREM $list $index $number",
    "LTRIM $list (0 | 1 | $index) (-1 | -2 | $length)",
    `(RPOPLPUSH $list $list | LMOVE $list $list ${END} ${END})`,
    `LMPOP 2 $list $list ${END} [COUNT $count]`,
    `SORT ($plainList | $plainSet | $lexSet) ${SORTING} [ALPHA] STORE $scratch`,
  ],
  reads: [
    "LLEN $list",
    "LINDEX $list $index",
    "LRANGE $list $index $index",
    "LPOS $list $number [RANK $index] [COUNT $count] [MAXLEN $length]",
    `(SORT | SORT_RO) ($plainList | $plainSet | $lexSet) ${SORTING} [ALPHA]`,
    `SORT $plainList BY (nosort | $weights) ${SORTING}`,
  ],
  blocking: [
    "(BLPOP | BRPOP) {$list} 0",
    `(BRPOPLPUSH $list $list | BLMOVE $list $list ${END} ${END}) 0.5`,
    `BLMPOP 0 2 $list $list ${END} [COUNT $positive]`,
  ],
};

const hashes: Family = {
  writes: [
    "(HSET | HMSET) $hash {$member $value}",
    "HSETNX $hash $member $value",
    "HDEL $hash {$member}",
    "HINCRBY $hash $number $integer",
    "HINCRBYFLOAT $hash $number ($index | 0.1 | 2.5e3)",
  ],
  reads: [
    "(HGET | HEXISTS | HSTRLEN) $hash $member",
    "HMGET $hash {$member}",
    "(HLEN | HKEYS | HVALS | HGETALL) $hash",
    "HRANDFIELD $hash [$index]",
  ],
};

const sets: Family = {
  writes: [
    "SADD $set ({$member} | {$integer})",
    "SREM $set {$member}",
    "SMOVE $set $set $member",
    "(SINTERSTORE | SUNIONSTORE | SDIFFSTORE) ($set | $scratch) $set [$set]",
    "SPOP ($absent [$count] | $set 0)",
  ],
  reads: [
    "(SCARD | SMEMBERS) $set",
    "(SISMEMBER $set $member | SMISMEMBER $set {$member})",
    "(SINTER | SUNION | SDIFF) {$set}",
    "SINTERCARD $twoSets [LIMIT $count]",
    "SRANDMEMBER $set [$index]",
  ],
};

const sortedSets: Family = {
  writes: [
    "ZADD $zset {$score $member}",
    "ZADD $zset [NX | XX] [GT | LT] [CH] ({$score $member} | INCR $score $member)",
    "ZADD $lexSet {0 $member}",
    "ZINCRBY $zset $score $member",
    "ZREM $zset {$member}",
    "(ZPOPMIN | ZPOPMAX) $zset [$count]",
    "ZMPOP 2 $zset $zset (MIN | MAX) [COUNT $count]",
    "(ZREMRANGEBYRANK $zset $index $index | ZREMRANGEBYSCORE $zset $scoreBound $scoreBound)",
    "ZREMRANGEBYLEX $lexSet $lexBound $lexBound",
    `(ZUNIONSTORE | ZINTERSTORE) $scratch ${COMBINING}`,
    "ZDIFFSTORE $scratch $twoZsets",
    "ZRANGESTORE $scratch $zset ($index $index | $scoreBound $scoreBound BYSCORE) [REV]",
  ],
  reads: [
    "(ZCARD $zset | ZMSCORE $zset {$member})",
    "(ZSCORE | ZRANK | ZREVRANK) $zset $member",
    "(ZCOUNT $zset $scoreBound $scoreBound | ZLEXCOUNT $lexSet $lexBound $lexBound)",
    "(ZRANGE | ZREVRANGE) $zset $index $index [WITHSCORES]",
    "ZRANGE $zset $scoreBound $scoreBound BYSCORE [REV] [LIMIT $index $index] [WITHSCORES]",
    "ZRANGE $lexSet $lexBound $lexBound BYLEX [REV] [LIMIT $index $index]",
    "(ZRANGEBYSCORE | ZREVRANGEBYSCORE) $zset $scoreBound $scoreBound [LIMIT $count $index]",
    "(ZRANGEBYLEX | ZREVRANGEBYLEX) $lexSet $lexBound $lexBound [LIMIT $count $index]",
    `(ZUNION | ZINTER) ${COMBINING} [WITHSCORES]`,
    "(ZDIFF $twoZsets [WITHSCORES] | ZINTERCARD $twoZsets [LIMIT $count])",
    "ZRANDMEMBER $zset [$index]",
  ],
  blocking: ["(BZPOPMIN | BZPOPMAX) {$zset} 0", "BZMPOP 1 1 $zset (MIN | MAX) [COUNT $positive]"],
};

const streams: Family = {
  writes: [
    "XADD $stream $newId a $value b $integer",
    "XADD $stream $newId a $value b $integer",
    "XADD $stream $newId {$member $value}",
    `XADD $stream [NOMKSTREAM] [${TRIM}] ($newId | $id) a $value`,
    `XTRIM $stream ${TRIM}`,
    "XDEL $stream {$id}",
    "XSETID $stream $id [ENTRIESADDED $length] [MAXDELETEDID $id]",
    "XGROUP CREATE $stream $group ($ | $id) [MKSTREAM] [ENTRIESREAD $count]",
    `XGROUP (SETID $stream $group ($ | $id) [ENTRIESREAD $count] | DESTROY $stream $group |
      (CREATECONSUMER | DELCONSUMER) $stream $group $consumer)`,
    "XREADGROUP GROUP $group $consumer [COUNT $count] STREAMS $stream >",
    "XREADGROUP GROUP $group $consumer [COUNT $count] [NOACK] STREAMS $stream $stream > (> | $id)",
    "XACK $stream $group {$id}",
    `XCLAIM $stream $group $consumer (0 | $millis) {$id} [TIME 1000] [RETRYCOUNT $count] [FORCE]
      [JUSTID] [LASTID $id]`,
    "XAUTOCLAIM $stream $group $consumer (0 | $millis) (- | $idBound) [COUNT $count] [JUSTID]",
  ],
  reads: [
    "XLEN $stream",
    "XRANGE $stream (- | $idBound) (+ | $idBound) [COUNT $count]",
    "XREVRANGE $stream (+ | $idBound) (- | $idBound) [COUNT $count]",
    "XREAD [COUNT $count] STREAMS $stream $stream $id ($ | $id)",
    "XPENDING $stream $group [[IDLE $millis] (- | $idBound) (+ | $idBound) $length [$consumer]]",
    "XINFO (STREAM $stream [FULL [COUNT $count]] | GROUPS $stream | CONSUMERS $stream $group)",
  ],
  blocking: [
    "XREAD BLOCK 0 STREAMS $stream ($ | $id)",
    "XREADGROUP GROUP $group $consumer BLOCK 10 STREAMS $stream >",
  ],
};

const hyperLogLogs: Family = {
  writes: ["PFADD $hll [{$member}] {$unique}", "PFMERGE $hll [$hll $hll]", "PFCOUNT $hll"],
  reads: ["PFCOUNT $hll {$hll}", "(GET | PFDEBUG (DECODE | ENCODING)) $hll"],
};

// STOREDIST is left out: the last bit of a distance depends on the library that takes the sines.
const geo: Family = {
  writes: [
    "GEOADD $geo [NX | XX] [CH] {$position $place}",
    `GEOSEARCHSTORE $scratch $geo ${AREA} ${GEO_ORDER}`,
    `GEORADIUS $geo $position $extent ${UNIT} ${GEO_ORDER} STORE $scratch`,
  ],
  reads: [
    "(GEOPOS | GEOHASH) $geo {$place}",
    `GEODIST $geo $place $place [${UNIT}]`,
    `GEOSEARCH $geo ${AREA} ${GEO_ORDER} ${GEO_EXTRAS}`,
    `((GEORADIUS | GEORADIUS_RO) $geo $position | (GEORADIUSBYMEMBER | GEORADIUSBYMEMBER_RO) $geo
      $place) $extent ${UNIT} ${GEO_ORDER} ${GEO_EXTRAS}`,
  ],
};

export const FAMILIES = {
  strings,
  bitmaps,
  keys,
  lists,
  hashes,
  sets,
  sortedSets,
  streams,
  hyperLogLogs,
  geo,
};

/** These name other databases, or leave the keys' slot. */
export const ACROSS_DATABASES = [
  "MOVE $key (0 | 1)",
  "COPY $key $key DB (0 | 1) [REPLACE]",
  "SWAPDB 1 (1 | 2 | 16)",
];
