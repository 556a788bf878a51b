export { geoadd, geodist, geohash, geopos } from "./geo/members.ts";
export {
  georadius,
  georadius_ro,
  georadiusbymember,
  georadiusbymember_ro,
  geosearch,
  geosearchstore,
} from "./geo/searches.ts";
