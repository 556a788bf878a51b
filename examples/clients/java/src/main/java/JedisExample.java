import java.time.Duration;
import java.util.Set;
import redis.clients.jedis.DefaultJedisClientConfig;
import redis.clients.jedis.HostAndPort;
import redis.clients.jedis.JedisClientConfig;
import redis.clients.jedis.RedisClusterClient;
import redis.clients.jedis.RedisSentinelClient;
import redis.clients.jedis.UnifiedJedis;
import redis.clients.jedis.exceptions.JedisException;
import redis.clients.jedis.executors.RetryableCommandExecutor;
import redis.clients.jedis.providers.SentineledConnectionProvider;

/** Jedis, writing and reading numbered keys until it is stopped. See docs/clients.md. */
public class JedisExample {
  static final HostAndPort SERVICE =
      new HostAndPort(System.getenv("REDIS_HOST"), Integer.parseInt(System.getenv("REDIS_PORT")));
  static final JedisClientConfig CONFIG =
      DefaultJedisClientConfig.builder()
          .password(System.getenv("REDIS_PASSWORD"))
          .timeoutMillis(5000)
          .build();

  static UnifiedJedis connectToCluster() {
    return RedisClusterClient.builder()
        .nodes(Set.of(SERVICE))
        .clientConfig(CONFIG)
        .maxAttempts(15)
        .maxTotalRetriesDuration(Duration.ofSeconds(30))
        .topologyRefreshPeriod(Duration.ofSeconds(5))
        .build();
  }

  static UnifiedJedis connectThroughSentinels() {
    // The builder has no setting for retries, so it is given an executor that makes them.
    var provider = new SentineledConnectionProvider("mymaster", CONFIG, Set.of(SERVICE), CONFIG);
    return RedisSentinelClient.builder()
        .masterName("mymaster")
        .sentinels(Set.of(SERVICE))
        .connectionProvider(provider)
        .commandExecutor(new RetryableCommandExecutor(provider, 15, Duration.ofSeconds(30)))
        .build();
  }

  public static void main(String[] args) throws InterruptedException {
    boolean isSentinel = "Sentinel".equals(System.getenv("REDIS_MODE"));
    try (UnifiedJedis client = isSentinel ? connectThroughSentinels() : connectToCluster()) {
      for (long number = 0; ; number++) {
        String key = "jedis:" + number;
        try {
          client.set(key, Long.toString(number));
          System.out.println("wrote " + key);
          System.out.println("read " + key + " " + client.get(key));
        } catch (JedisException error) {
          System.out.println("failed " + key + " " + error);
        }
        Thread.sleep(50);
      }
    }
  }
}
