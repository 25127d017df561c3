package dyad_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"example.com/dyad"
	"example.com/dyad/replay"
)

// startKafka stands in for your own cluster, with some requests in its topic.
func startKafka(requests ...string) (brokers string, stop func()) {
	cluster, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(1, "dyad.requests"))
	check(err)
	producer, err := kgo.NewClient(kgo.SeedBrokers(cluster.ListenAddrs()...), kgo.DefaultProduceTopic("dyad.requests"))
	check(err)
	defer producer.Close()
	for _, request := range requests {
		check(producer.ProduceSync(context.Background(), kgo.StringRecord(request)).FirstErr())
	}
	return strings.Join(cluster.ListenAddrs(), ","), cluster.Close
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// A worker matches what the topic holds, and the run is then audited.
func ExampleRun() {
	brokers, stop := startKafka(
		`{"id":"r1","time":"2026-03-01T08:00:00Z","lat":52.2300,"lon":21.0100}`,
		`{"id":"r2","time":"2026-03-01T08:00:30Z","lat":52.2301,"lon":21.0100}`,
		`{"id":"r3","time":"2026-03-01T08:00:40Z","lat":52.2900,"lon":21.0500}`,
	)
	defer stop()
	out, err := os.MkdirTemp("", "run")
	check(err)
	defer os.RemoveAll(out)

	settings, err := dyad.Load(dyad.Sources{Set: []string{"kafka.brokers=" + brokers, "metrics.listen=off"}})
	check(err)
	// Without ExitAtEnd, Run goes on until its context ends.
	check(dyad.Run(context.Background(), settings, dyad.RunOptions{Out: out, ExitAtEnd: true}))

	report, err := replay.Audit(context.Background(), out, replay.AuditOptions{})
	check(err)
	fmt.Printf("%d matched at %.2f times the optimum, and %d waiting\n", report.Requests, report.Ratio(), report.Pending)
	// Output: 2 matched at 1.00 times the optimum, and 1 waiting
}

// The settings of a worker also serve the other packages.
func ExampleSettings_Config() {
	settings, err := dyad.Load(dyad.Sources{Set: []string{"rules.max_wait=90s", "pools.airport.rules.max_wait=30m"}})
	check(err)
	config := settings.Config()
	fmt.Println(config.Default.Rules.MaxWait, config.Pools["airport"].Rules.MaxWait)
	// Output: 1m30s 30m0s
}

func ExampleLoad_mistake() {
	_, err := dyad.Load(dyad.Sources{Set: []string{"rules.max_wiat=90s"}})
	fmt.Println(errors.Is(err, dyad.ErrSettings))
	fmt.Println(err)
	// Output:
	// true
	// bad settings: --set: unknown setting "rules.max_wiat"; did you mean rules.max_wait?
}
