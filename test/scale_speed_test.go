//go:build linux

package test

import (
	"fmt"
	"math/rand/v2"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"example.com/dyad/internal/kafka/kafkatest"
	"example.com/dyad/internal/model/simulate"
)

// layout is how a load is spread.
type layout struct{ workers, partitions, pools int }

// BenchmarkScaleOut gives the workers' processor time a request, beside that of one worker. Each partition has one pool.
func BenchmarkScaleOut(b *testing.B) {
	var alone float64
	for _, workers := range []int{1, 2, 4} {
		b.Run(fmt.Sprint(workers), func(b *testing.B) {
			micros := processorTime(b, layout{workers: workers, partitions: 16, pools: 16})
			if alone == 0 {
				alone = micros
			}
			reportAgainstBaseline(b, "µs/request", micros, alone)
		})
	}
}

// BenchmarkSmallPools gives a worker's processor time a request in 10,000 pools, beside that in one.
func BenchmarkSmallPools(b *testing.B) {
	many := processorTime(b, layout{workers: 1, partitions: 1, pools: 10_000})
	reportAgainstBaseline(b, "µs/request", many, processorTime(b, layout{workers: 1, partitions: 1, pools: 1}))
}

// processorTime returns the microseconds that the workers together spend on each request of a
// backlog. The backlog is one transaction, so it appears all at once, after they have settled.
func processorTime(b *testing.B, l layout) float64 {
	const count = 2_000_000
	c, dir := benchCluster(b, int32(l.partitions)), b.TempDir()
	var workers []*process
	for range l.workers {
		workers = append(workers, newProcess(b, func() *exec.Cmd {
			return dyad(b, append(c.Settings(), fmt.Sprint("limits.pools=", l.pools)), "run", "--out", dir)
		}))
	}
	kafkatest.Eventually(b, "each worker has taken over its share", func() bool {
		for _, w := range workers {
			log := w.log()
			if strings.Count(log[max(0, strings.LastIndex(log, "assigned")):], "took over") != l.partitions/l.workers {
				return false
			}
		}
		return true
	})

	client := c.Client(kgo.DefaultProduceTopic(c.Requests), kgo.RecordPartitioner(kgo.ManualPartitioner()),
		kgo.ProducerBatchCompression(kgo.NoCompression()), kgo.TransactionalID(c.Group+"-load"), kgo.TransactionTimeout(5*time.Minute))
	must(b, client.BeginTransaction())
	rng, sent := rand.New(rand.NewPCG(1, 1)), make(map[int32]int64)
	for e := range simulate.City(float64(l.pools), simulate.Options{Seed: 1, Count: count}) { // a request a second in each pool
		pool := rng.IntN(l.pools)
		e.Pool = "city" + strconv.Itoa(pool)
		partition := int32(pool % l.partitions)
		client.Produce(b.Context(), &kgo.Record{Partition: partition, Key: []byte(e.Pool), Value: e.AppendJSON(make([]byte, 0, 128))}, nil)
		sent[partition]++
	}
	must(b, client.Flush(b.Context()))

	before := secondsUsed(b, workers)
	must(b, client.EndTransaction(b.Context(), kgo.TryCommit))
	kafkatest.Eventually(b, "all requests are committed", func() bool {
		committed, _ := c.Admin.FetchOffsets(b.Context(), c.Group)
		for partition, records := range sent {
			if committed[c.Requests][partition].At < records {
				return false
			}
		}
		return true
	})
	used := secondsUsed(b, workers) - before
	for _, w := range workers {
		_ = w.signal(syscall.SIGKILL)
	}
	return used / count * 1e6
}

// secondsUsed returns the processor time of some processes so far.
func secondsUsed(b *testing.B, processes []*process) (seconds float64) {
	const ticksPerSecond, userTime, systemTime = 100, 11, 12 // fields after the name in /proc/PID/stat
	for _, p := range processes {
		stat := readFile(b, fmt.Sprintf("/proc/%d/stat", p.child.Pid))
		for _, field := range strings.Fields(stat[strings.LastIndex(stat, ")")+1:])[userTime : systemTime+1] {
			ticks, err := strconv.ParseFloat(field, 64)
			must(b, err)
			seconds += ticks / ticksPerSecond
		}
	}
	return seconds
}
