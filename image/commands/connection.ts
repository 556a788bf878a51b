export { client } from "./connection/client.ts";
export { echo, ping, quit } from "./connection/ping.ts";
export { auth, hello, reset } from "./connection/session.ts";
