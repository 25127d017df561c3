// Package broker runs kfake, a broker that speaks Kafka's protocol, inside the
// process. It is for development: one node, no replicas and no access control.
package broker

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/rs/zerolog"
	"github.com/twmb/franz-go/pkg/kfake"

	"example.com/dyad/internal/kafka"
)

// Broker is a running broker.
type Broker struct {
	*kfake.Cluster
	Address string
}

// Announce logs where the broker listens, and what it is not for.
func (b *Broker) Announce(log zerolog.Logger) {
	log.Info().Str("address", b.Address).Msg("the embedded broker is listening; it is for development only")
}

// Start listens on a loopback address, whose port may be 0. Topics are kept in
// dir, or in memory if that is empty.
func Start(address, dir string, more ...kfake.Opt) (*Broker, error) {
	resolved, err := onLoopback(address)
	if err != nil {
		return nil, err
	}
	listener, err := net.ListenTCP("tcp", resolved)
	if err != nil {
		return nil, fmt.Errorf("the embedded broker cannot listen: %w; to use a broker that is already there, "+
			"set kafka.brokers=%s, and otherwise set kafka.listen to another port", err, resolved)
	}
	id := kafka.EmbeddedCluster + rand.Text()[:8]
	options := []kfake.Opt{
		kfake.NumBrokers(1), kfake.AllowAutoTopicCreation(), kfake.DefaultNumPartitions(1),
		kfake.GroupMinSessionTimeout(time.Second), kfake.ClusterID(id),
		kfake.ListenFn(func(string, string) (net.Listener, error) { return listener, nil }),
	}
	if dir != "" {
		options = append(options, kfake.DataDir(dir))
		err = setClusterID(dir, id)
	}
	var cluster *kfake.Cluster
	if err == nil {
		cluster, err = kfake.NewCluster(append(options, more...)...)
	}
	if err != nil {
		_ = listener.Close()
		return nil, fmt.Errorf("start the embedded broker: %w", err)
	}
	return &Broker{cluster, listener.Addr().String()}, nil
}

// Retention is an option of [Start] that cuts each partition back to its latest bytes, at an interval.
// A topic's own retention comes first. The broker cuts nothing until some topic has one, as the state topic does.
func Retention(bytes int, every time.Duration) kfake.Opt {
	return kfake.BrokerConfigs(map[string]string{
		"log.retention.bytes": strconv.Itoa(bytes), "log.segment.bytes": strconv.Itoa(bytes / 4),
		"log.cleaner.backoff.ms": strconv.FormatInt(every.Milliseconds(), 10),
	})
}

// setClusterID replaces the ID stored in dir, which kfake would prefer to the one in
// its options. Producers derive their transactional IDs from it, and need new ones
// after each start (see kafka.Client.NewProducer).
func setClusterID(dir, id string) error {
	path := filepath.Join(dir, "meta.json")
	stored, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	var meta map[string]any
	if err := cmp.Or(err, json.Unmarshal(stored, &meta)); err != nil || meta == nil {
		return fmt.Errorf("%s cannot be read: %w", path, cmp.Or(err, fs.ErrInvalid))
	}
	meta["cluster_id"] = id
	stored, _ = json.Marshal(meta) // it came from JSON
	if err := os.WriteFile(path+".new", stored, 0o666); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}

func onLoopback(address string) (*net.TCPAddr, error) {
	resolved, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("the embedded broker cannot listen on %q: %w", address, err)
	}
	if resolved.IP == nil {
		resolved.IP = net.IPv4(127, 0, 0, 1)
	}
	if !resolved.IP.IsLoopback() {
		return nil, fmt.Errorf("the embedded broker has no access control, so it listens on loopback only, not on %s", address)
	}
	return resolved, nil
}
