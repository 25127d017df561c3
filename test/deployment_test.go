//go:build unix

package test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"

	"example.com/dyad/internal/kafka/kafkatest"
	"example.com/dyad/internal/settings"
	"example.com/dyad/internal/store/buckettest"
)

const (
	partitions     = 6
	sessionTimeout = 3 * time.Second
	maxWait        = 4 * time.Second
)

// plan is the way in which a deployment runs Dyad.
type plan struct {
	delivery string
	rekey    bool
	bucket   bool // the run folder is in one
	upgrade  bool // the workers start as the last release, and are replaced one by one
}

// deployment is three Apache Kafka brokers, each behind a proxy, and four workers
// that share a run folder. The last worker is a spare, which joins and leaves.
type deployment struct {
	*kafkatest.Cluster
	plan
	t       *testing.T
	rng     *rand.Rand
	brokers []*process
	proxies []*kafkatest.Proxy
	store   *buckettest.Server
	dir     string

	workers  []*process
	upgraded atomic.Int32 // the workers before this one run today's binary
}

func newDeployment(t *testing.T, p plan, seed uint64) *deployment {
	d := &deployment{plan: p, t: t, rng: rand.New(rand.NewPCG(seed, 0)), dir: t.TempDir()}
	if p.bucket {
		d.store = buckettest.Start(t).Setenv(t)
		d.dir = d.store.URL("run")
	}
	current, old := today(t), program("")
	if all := releases(t); p.upgrade {
		old = all[len(all)-1].build(t)
	} else {
		d.upgraded.Store(4)
	}
	port := freePorts(9)
	var addresses []string
	for id := range 3 {
		proxy := kafkatest.NewProxy(t, loopback(port+6+id), loopback(port+2*id))
		d.proxies, addresses = append(d.proxies, proxy), append(addresses, proxy.Address)
		d.brokers = append(d.brokers, startApache(t, port, 3, id, "advertised.listeners=CLIENT://"+proxy.Address+
			"\nbroker.heartbeat.interval.ms=500\nbroker.session.timeout.ms=4000\n"))
	}
	d.Cluster = kafkatest.At(t, strings.Join(addresses, ","))
	d.Create(d.Requests, partitions)
	for i := range int32(4) {
		d.workers = append(d.workers, newProcess(t, func() *exec.Cmd {
			b := current
			if i >= d.upgraded.Load() {
				b = old
			}
			command := b.command(t, d.settings(), "run", "--out", d.dir)
			command.Env = append(os.Environ(), "TMPDIR="+t.TempDir()) // for what a killed worker leaves there
			return command
		}))
	}
	d.awaitReplicas()
	d.stopWorker(d.workers[3])
	return d
}

func (d *deployment) settings() []string {
	set := append(d.Settings(), "kafka.session_timeout="+sessionTimeout.String(), "output.roll_age=2s", "rules.max_wait="+maxWait.String(),
		"kafka.delivery="+d.delivery, fmt.Sprint("kafka.rekey=", d.rekey))
	if !d.upgrade { // release 1 does not know these settings
		set = append(set, "kafka.status_topic="+d.Group+".status")
		set = append(set, groupSettings()...)
	}
	return set
}

// awaitReplicas waits until every replica is in sync, since two brokers down at once would be an outage.
func (d *deployment) awaitReplicas() {
	kafkatest.Eventually(d.t, "all replicas are in sync", func() bool {
		ctx, cancel := context.WithTimeout(d.t.Context(), 5*time.Second)
		defer cancel()
		topics, err := d.Admin.ListTopicsWithInternal(ctx)
		healthy := err == nil && topics.Has("__consumer_offsets") && (topics.Has("__transaction_state") || d.delivery == settings.AtLeastOnce)
		for _, topic := range topics {
			for _, p := range topic.Partitions {
				healthy = healthy && len(p.ISR) == 3
			}
		}
		return healthy
	})
}

func (d *deployment) stopWorker(p *process) {
	// The worker exits with an error if its last commit fails, say on a cut
	// connection. That must lose nothing either, so the test goes on.
	if err := p.signal(syscall.SIGTERM); err != nil {
		d.t.Logf("a worker left with %v", err)
	}
}

// upgradeNext replaces one more worker. The spare is started anew if it is running.
func (d *deployment) upgradeNext() {
	worker := d.workers[d.upgraded.Add(1)-1]
	if worker.child != nil {
		d.stopWorker(worker)
		worker.start()
	}
}

// fault is one kind of thing that goes wrong. It is over, or will be by itself, when cause returns.
type fault struct {
	name  string
	cause func()
}

func (d *deployment) faults() []fault {
	all := []fault{
		{"worker killed", d.killWorker},
		{"worker frozen", func() { suspend(d.workers[d.rng.IntN(3)], 2*sessionTimeout) }},
		{"worker joined or left", d.toggleSpare},
		{"broker killed", d.killBroker},
		{"broker frozen", func() { suspend(d.healthyBroker(), 6*time.Second) }},
		{"connections cut", d.cutConnections},
		{"throttled", d.throttle},
	}
	if d.bucket {
		all = append(all, fault{"bucket out", d.failBucket})
	}
	return all
}

func (d *deployment) pause(least, most time.Duration) {
	time.Sleep(least + time.Duration(d.rng.Int64N(int64(most-least))))
}

func (d *deployment) killWorker() {
	i := d.rng.Int32N(3)
	// An old worker ends by itself once it has only partitions that a new one has written.
	if err := d.workers[i].signal(syscall.SIGKILL); !strings.Contains(fmt.Sprint(err), "killed") && i < d.upgraded.Load() {
		d.t.Fatalf("a worker had already ended with %v", err)
	}
	d.pause(0, 2*time.Second)
	d.workers[i].start()
}

func suspend(p *process, duration time.Duration) {
	_ = p.child.Signal(syscall.SIGSTOP) // if it has ended, the test finds that when it stops it
	time.Sleep(duration)
	_ = p.child.Signal(syscall.SIGCONT)
}

func (d *deployment) toggleSpare() {
	if spare := d.workers[3]; spare.child == nil {
		spare.start()
	} else {
		d.stopWorker(spare)
	}
}

func (d *deployment) healthyBroker() *process {
	d.awaitReplicas()
	return d.brokers[d.rng.IntN(3)]
}

func (d *deployment) killBroker() {
	broker := d.healthyBroker()
	_ = broker.signal(syscall.SIGKILL)
	time.Sleep(5 * time.Second)
	broker.start()
}

func (d *deployment) cutConnections() {
	for _, proxy := range d.proxies {
		proxy.Cut()
	}
}

// throttle allows the workers less than they write. The throttle times outlast it.
func (d *deployment) throttle() {
	setQuotas(d.t, d.Cluster, "client-id", "dyad", kadm.AlterClientQuotaOp{Key: "producer_byte_rate", Value: 256 << 10})
	time.Sleep(6 * time.Second)
	setQuotas(d.t, d.Cluster, "client-id", "dyad", kadm.AlterClientQuotaOp{Key: "producer_byte_rate", Remove: true})
}

// failBucket begins an outage that goes on into the next fault or two.
func (d *deployment) failBucket() {
	outages := []buckettest.State{buckettest.Down, buckettest.Failing, buckettest.Frozen, buckettest.Mute}
	d.store.Set(outages[d.rng.IntN(len(outages))])
	time.AfterFunc(time.Duration(5+d.rng.IntN(10))*time.Second, func() { d.store.Set(buckettest.Up) })
}

// causeFaults causes each kind in turn, in random orders, and counts them. An
// upgrade takes place after the first third, with a fault after each of its steps.
func (d *deployment) causeFaults(count int) map[string]int {
	caused := make(map[string]int)
	var round []fault
	for n := range count {
		if len(round) == 0 {
			round = d.faults()
			d.rng.Shuffle(len(round), func(i, j int) { round[i], round[j] = round[j], round[i] })
		}
		if n >= min(count/3, count-6) && d.upgraded.Load() < 4 {
			d.upgradeNext()
		}
		d.pause(500*time.Millisecond, 3*time.Second)
		round[0].cause()
		caused[round[0].name]++
		round = slices.Delete(round, 0, 1)
	}
	if d.bucket {
		d.store.Set(buckettest.Up)
	}
	d.awaitReplicas()
	return caused
}
