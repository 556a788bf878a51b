import io.lettuce.core.ReadFrom;
import java.util.Scanner;
import org.springframework.dao.DataAccessException;
import org.springframework.data.redis.connection.lettuce.LettuceClientConfiguration;
import org.springframework.data.redis.core.StringRedisTemplate;

/**
 * Reads a key with one of Lettuce's ReadFrom choices for each line of input, such as
 * "replicaPreferred spring:7". See docs/clients.md.
 */
public class ReadFromExample {
  public static void main(String[] args) {
    var input = new Scanner(System.in);
    while (input.hasNext()) {
      var client = LettuceClientConfiguration.builder().readFrom(ReadFrom.valueOf(input.next()));
      var factory = SpringExample.connectionFactory(client);
      String key = input.next();
      try {
        factory.start();
        String value = new StringRedisTemplate(factory).opsForValue().get(key);
        System.out.println("read " + key + " " + value);
      } catch (DataAccessException error) {
        System.out.println("failed " + key + " " + error.getMostSpecificCause());
      } finally {
        factory.destroy();
      }
    }
  }
}
