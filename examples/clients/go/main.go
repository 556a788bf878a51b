// go-redis, writing and reading numbered keys until it is stopped. See docs/clients.md.
package main

import (
	"context"
	"fmt"
	"net"
	"os"
	"time"

	"github.com/redis/go-redis/v9"
)

func connect() redis.UniversalClient {
	service := []string{net.JoinHostPort(os.Getenv("REDIS_HOST"), os.Getenv("REDIS_PORT"))}
	password := os.Getenv("REDIS_PASSWORD")
	if os.Getenv("REDIS_MODE") == "Sentinel" {
		return redis.NewFailoverClient(&redis.FailoverOptions{
			MasterName:       "mymaster",
			SentinelAddrs:    service,
			SentinelPassword: password,
			Password:         password,
			MaxRetries:       15,
			MaxRetryBackoff:  time.Second,
		})
	}
	return redis.NewClusterClient(&redis.ClusterOptions{
		Addrs:    service,
		Password: password,
		// This limits retries after network errors too.
		MaxRedirects:    15,
		MaxRetryBackoff: time.Second,
		// A primary that has gone silent sends no redirect, so ask who has the slots.
		ClusterStateReloadInterval: 5 * time.Second,
	})
}

func writeAndRead(ctx context.Context, client redis.Cmdable, key string, number int) error {
	if err := client.Set(ctx, key, number, 0).Err(); err != nil {
		return err
	}
	fmt.Println("wrote", key)
	value, err := client.Get(ctx, key).Result()
	if err != nil {
		return err
	}
	fmt.Println("read", key, value)
	return nil
}

func main() {
	client := connect()
	for number := 0; ; number++ {
		key := fmt.Sprintf("go-redis:%d", number)
		if err := writeAndRead(context.Background(), client, key, number); err != nil {
			fmt.Println("failed", key, err)
		}
		time.Sleep(50 * time.Millisecond)
	}
}
