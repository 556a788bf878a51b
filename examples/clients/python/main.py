"""redis-py, writing and reading numbered keys until it is stopped. See docs/clients.md."""

import itertools
import os
import time

from redis import Redis, RedisCluster, RedisError, Sentinel
from redis.backoff import ExponentialWithJitterBackoff
from redis.retry import Retry

HOST = os.environ["REDIS_HOST"]
PORT = int(os.environ["REDIS_PORT"])
PASSWORD = os.environ["REDIS_PASSWORD"]


def connect_to_cluster() -> RedisCluster:
    return RedisCluster(
        host=HOST,
        port=PORT,
        password=PASSWORD,
        retry=Retry(ExponentialWithJitterBackoff(base=0.05, cap=1), retries=15),
        # Keeps asking the Service, which outlives every pod's address.
        dynamic_startup_nodes=False,
        decode_responses=True,
    )


def connect_through_sentinels() -> Redis:
    sentinels = Sentinel([(HOST, PORT)], sentinel_kwargs={"password": PASSWORD})
    # No `retry`: it would redial the old primary. Only a new call asks the Sentinels again.
    return sentinels.master_for("mymaster", password=PASSWORD, decode_responses=True)


def main() -> None:
    is_sentinel = os.environ["REDIS_MODE"] == "Sentinel"
    client = connect_through_sentinels() if is_sentinel else connect_to_cluster()
    for number in itertools.count():
        key = f"redis-py:{number}"
        try:
            client.set(key, number)
            print("wrote", key, flush=True)
            print("read", key, client.get(key), flush=True)
        except RedisError as error:
            print("failed", key, error, flush=True)
        time.sleep(0.05)


if __name__ == "__main__":
    main()
