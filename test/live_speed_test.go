//go:build linux

package test

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"iter"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"example.com/dyad/internal/kafka/kafkatest"
	"example.com/dyad/internal/model/simulate"
	"example.com/dyad/schemas"
)

func benchCluster(b *testing.B) *kafkatest.Cluster {
	c := kafkatest.Apache(b)
	for _, topic := range []string{c.Requests, c.Outcomes} {
		c.Create(topic, 1)
	}
	b.Cleanup(func() { _, _ = c.Admin.DeleteTopics(context.Background(), c.Requests, c.Outcomes, c.Group+".state") })
	return c
}

// passThrough is the baseline of a live run: it decodes, encodes and produces
// count messages, and matches nothing.
func passThrough(ctx context.Context, c *kafkatest.Cluster, count int, batchTimeout time.Duration) error {
	brokers := strings.Split(c.Brokers, ",")
	reader := kafka.NewReader(kafka.ReaderConfig{
		Brokers: brokers, Topic: c.Requests, MaxBytes: 1 << 20, MaxWait: 100 * time.Millisecond, QueueCapacity: 10_000,
	})
	defer reader.Close()
	failed := make(chan error, 1)
	writer := &kafka.Writer{
		Addr: kafka.TCP(brokers...), Topic: c.Outcomes, Transport: new(kafka.Transport), // the shared one caches which topics exist
		RequiredAcks: kafka.RequireAll, BatchSize: 5000, BatchTimeout: batchTimeout, Async: true,
		Completion: func(_ []kafka.Message, err error) {
			if err != nil && len(failed) == 0 {
				failed <- err
			}
		},
	}
	for range count {
		message, err := reader.ReadMessage(ctx)
		var request struct {
			ID   string    `json:"id"`
			Time time.Time `json:"time"`
			Pool string    `json:"pool"`
			Lat  float64   `json:"lat"`
			Lon  float64   `json:"lon"`
		}
		if err == nil {
			err = json.Unmarshal(message.Value, &request)
		}
		if err == nil {
			message.Value, err = json.Marshal(&request)
		}
		if err == nil {
			err = writer.WriteMessages(ctx, kafka.Message{Key: message.Key, Value: message.Value})
		}
		if err != nil {
			return err
		}
	}
	if err := writer.Close(); err != nil || len(failed) == 0 {
		return err
	}
	return <-failed
}

func BenchmarkLiveBacklog(b *testing.B) {
	const count = 2_000_000
	c := benchCluster(b)
	run(b, c.Settings(), "feed", cityLog(b, count))
	var ours, baseline []float64
	for round := range 3 {
		group := fmt.Sprint(c.Group, "-", round)
		seconds := measure(b, append(c.Settings(), "kafka.group="+group), "run", "--exit-at-end", "--out", b.TempDir()).seconds
		began := time.Now()
		must(b, passThrough(b.Context(), c, count, 10*time.Millisecond))
		ours, baseline = append(ours, count/seconds), append(baseline, count/time.Since(began).Seconds())
	}
	reportAgainstBaseline(b, "requests/s", median(ours), median(baseline))
}

// sendAtRate sends requests on a fixed schedule, without waiting for outcomes. Each
// is dated when it is due, so if the sender falls behind, that counts as delay.
func sendAtRate(ctx context.Context, c *kafkatest.Cluster, perSecond, count int) error {
	client := c.Client(kgo.DefaultProduceTopic(c.Requests), kgo.ProducerLinger(2*time.Millisecond),
		kgo.ProducerBatchCompression(kgo.NoCompression()), kgo.MaxBufferedRecords(200_000))
	places, key := slices.Collect(simulate.City(1, simulate.Options{Seed: 1, Count: 200_003})), []byte(schemas.DefaultPool)
	began := time.Now()
	for n := 0; n < count && ctx.Err() == nil; n++ {
		due := began.Add(time.Duration(float64(n) / float64(perSecond) * 1e9))
		time.Sleep(time.Until(due))
		e := places[n%len(places)]
		e.ID, e.Time = fmt.Sprint("r", n), schemas.TimeOf(due)
		client.Produce(ctx, &kgo.Record{Key: key, Value: e.AppendJSON(make([]byte, 0, 128))}, nil)
	}
	return client.Flush(ctx)
}

// delays yields, for each outcome as it is read, its event time and how long ago that was.
func delays(ctx context.Context, c *kafkatest.Cluster) iter.Seq2[time.Time, time.Duration] {
	client := c.Client(kgo.ConsumeTopics(c.Outcomes), kgo.FetchIsolationLevel(kgo.ReadCommitted()))
	return func(yield func(time.Time, time.Duration) bool) {
		for ctx.Err() == nil {
			records := client.PollFetches(ctx).Records()
			now := time.Now()
			for _, record := range records {
				// A match made on arrival is at the time of its second request.
				_, rest, found := strings.Cut(string(record.Value), `"matched_at":"`)
				if !found {
					_, rest, _ = strings.Cut(string(record.Value), `"time":"`)
				} else if !strings.Contains(rest, `"b_wait":0,`) {
					continue
				}
				text, _, _ := strings.Cut(rest, `"`)
				if at, err := time.Parse(time.RFC3339Nano, text); err == nil && !yield(at, now.Sub(at)) {
					return
				}
			}
		}
	}
}

// The first seconds warm the broker up. The rest spans several checkpoints.
const (
	delayRate          = 10_000
	warmUp, delayLasts = 10 * time.Second, 80 * time.Second
	delayCount         = delayRate * int(delayLasts/time.Second)
)

// observeDelays returns the sorted delays in milliseconds.
func observeDelays(b *testing.B, c *kafkatest.Cluster) (millis []float64) {
	ctx, cancel := context.WithTimeout(b.Context(), delayLasts+5*time.Second)
	defer cancel()
	began, sent := time.Now(), make(chan error, 1)
	go func() { sent <- sendAtRate(ctx, c, delayRate, delayCount) }()
	for at, delay := range delays(ctx, c) {
		if at.Sub(began) > warmUp {
			millis = append(millis, delay.Seconds()*1000)
		}
	}
	must(b, <-sent)
	if len(millis) < delayCount/3 {
		b.Fatalf("only %d outcomes came in time", len(millis))
	}
	slices.Sort(millis)
	return millis
}

func startWorker(b *testing.B, c *kafkatest.Cluster, dir string) *process {
	worker := newProcess(b, func() *exec.Cmd { return dyad(b, c.Settings(), "run", "--out", dir) })
	kafkatest.Eventually(b, "the worker has its partition", func() bool { return strings.Contains(worker.log(), "took over") })
	return worker
}

func BenchmarkLiveDelay(b *testing.B) {
	c := benchCluster(b)
	worker := startWorker(b, c, b.TempDir())
	ours := observeDelays(b, c)
	must(b, worker.signal(syscall.SIGTERM))

	c = benchCluster(b)
	passed := make(chan error, 1)
	go func() { passed <- passThrough(b.Context(), c, delayCount, time.Millisecond) }()
	baseline := observeDelays(b, c)
	must(b, <-passed)

	reportAgainstBaseline(b, "p99-ms", ours[len(ours)*99/100], baseline[len(baseline)*99/100])
	b.ReportMetric(median(ours), "median-ms")
	b.ReportMetric(ours[len(ours)-1], "max-ms")
	b.ReportMetric(baseline[len(baseline)-1], "baseline-max-ms")
}

var (
	soakFor  = flag.Duration("soak", 0, "how long BenchmarkSoak lasts; it is skipped by default")
	soakRate = flag.Int("soak-rate", 69_000, "requests a second in BenchmarkSoak: half of what BenchmarkLiveBacklog reaches")
)

// BenchmarkSoak compares a worker's last quarter with its second, by when it has
// warmed up. Old records and files are deleted as it goes, to spare the disk.
func BenchmarkSoak(b *testing.B) {
	if *soakFor == 0 {
		b.Skip("needs -soak, such as -soak 20m")
	}
	c, dir := benchCluster(b), b.TempDir()
	small := []kadm.AlterConfig{{Name: "segment.bytes", Value: new("134217728")}, {Name: "file.delete.delay.ms", Value: new("0")}}
	_, err := c.Admin.AlterTopicConfigs(b.Context(), small, c.Requests, c.Outcomes)
	must(b, err)
	worker := startWorker(b, c, dir)
	sent := make(chan error, 1)
	go func() { sent <- sendAtRate(b.Context(), c, *soakRate, *soakRate*int(soakFor.Seconds())) }()

	var memory, handles []float64
	worstLag := 0.0
	for ; len(sent) == 0; time.Sleep(5 * time.Second) {
		open, _ := os.ReadDir(fmt.Sprintf("/proc/%d/fd", worker.child.Pid))
		memory, handles = append(memory, memoryOf(worker.child.Pid, "VmRSS")), append(handles, float64(len(open)))
		worstLag = math.Max(worstLag, deleteProcessed(b, c, dir))
	}
	must(b, <-sent)
	must(b, worker.signal(syscall.SIGTERM))
	quarter := len(memory) / 4
	reportAgainstBaseline(b, "MiB", median(memory[3*quarter:]), median(memory[quarter:2*quarter]))
	b.ReportMetric(slices.Max(memory), "peak-MiB")
	b.ReportMetric(slices.Max(handles[3*quarter:]), "handles")
	b.ReportMetric(slices.Max(handles[quarter:2*quarter]), "baseline-handles")
	b.ReportMetric(worstLag/float64(*soakRate), "worst-lag-s")
}

// deleteProcessed deletes the requests that the worker has read, all outcomes and
// all Arrow files. It returns the group's lag in records.
func deleteProcessed(b *testing.B, c *kafkatest.Cluster, dir string) float64 {
	committed, err := c.Admin.FetchOffsets(b.Context(), c.Group)
	must(b, err)
	ends, err := c.Admin.ListCommittedOffsets(b.Context(), c.Requests, c.Outcomes)
	must(b, err)
	done, read := ends.Offsets(), committed[c.Requests][0].At
	done[c.Requests][0] = kadm.Offset{Topic: c.Requests, At: read}
	_, err = c.Admin.DeleteRecords(b.Context(), done)
	must(b, err)
	files, _ := filepath.Glob(filepath.Join(dir, "*", "p*.arrow"))
	for _, file := range files {
		must(b, os.Remove(file))
	}
	return float64(ends[c.Requests][0].Offset - read)
}
