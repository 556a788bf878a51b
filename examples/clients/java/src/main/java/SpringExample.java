import io.lettuce.core.cluster.ClusterClientOptions;
import io.lettuce.core.cluster.ClusterTopologyRefreshOptions;
import java.time.Duration;
import java.util.Set;
import org.springframework.dao.DataAccessException;
import org.springframework.data.redis.connection.RedisClusterConfiguration;
import org.springframework.data.redis.connection.RedisSentinelConfiguration;
import org.springframework.data.redis.connection.lettuce.LettuceClientConfiguration;
import org.springframework.data.redis.connection.lettuce.LettuceClientConfiguration.LettuceClientConfigurationBuilder;
import org.springframework.data.redis.connection.lettuce.LettuceConnectionFactory;
import org.springframework.data.redis.core.RedisTemplate;
import org.springframework.data.redis.core.StringRedisTemplate;

/**
 * Spring Data Redis on Lettuce, writing and reading numbered keys until it is stopped. In an
 * application, the connection factory is a bean. See docs/clients.md.
 */
public class SpringExample {
  static final String SERVICE = System.getenv("REDIS_HOST") + ":" + System.getenv("REDIS_PORT");
  static final String PASSWORD = System.getenv("REDIS_PASSWORD");

  static LettuceConnectionFactory connectionFactory(LettuceClientConfigurationBuilder client) {
    client.commandTimeout(Duration.ofSeconds(10));

    if ("Sentinel".equals(System.getenv("REDIS_MODE"))) {
      var sentinels = new RedisSentinelConfiguration("mymaster", Set.of(SERVICE));
      sentinels.setSentinelPassword(PASSWORD);
      sentinels.setPassword(PASSWORD);
      return new LettuceConnectionFactory(sentinels, client.build());
    }

    var cluster = new RedisClusterConfiguration(Set.of(SERVICE));
    cluster.setPassword(PASSWORD);
    // A primary that has gone silent sends no redirect, so ask who has the slots.
    var refresh =
        ClusterTopologyRefreshOptions.builder()
            .enablePeriodicRefresh(Duration.ofSeconds(5))
            .adaptiveRefreshTriggersTimeout(Duration.ofSeconds(1))
            .build();
    // A redirect may name a new shard before the next refresh has found it.
    client.clientOptions(
        ClusterClientOptions.builder()
            .topologyRefreshOptions(refresh)
            .validateClusterNodeMembership(false)
            .build());
    return new LettuceConnectionFactory(cluster, client.build());
  }

  public static void main(String[] args) throws InterruptedException {
    // With any ReadFrom, even MASTER, Lettuce follows the Sentinels five seconds late.
    var factory = connectionFactory(LettuceClientConfiguration.builder());
    factory.start();
    RedisTemplate<String, String> template = new StringRedisTemplate(factory);
    for (long number = 0; ; number++) {
      String key = "spring:" + number;
      try {
        template.opsForValue().set(key, Long.toString(number));
        System.out.println("wrote " + key);
        System.out.println("read " + key + " " + template.opsForValue().get(key));
      } catch (DataAccessException error) {
        System.out.println("failed " + key + " " + error.getMostSpecificCause());
      }
      Thread.sleep(50);
    }
  }
}
