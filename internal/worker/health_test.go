package worker_test

import (
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"example.com/dyad/internal/kafka/kafkatest"
)

func (r *rig) awaitReadiness(w *running, status int, words string) {
	r.t.Helper()
	kafkatest.Eventually(r.t, fmt.Sprintf("/readyz gives %d and %q", status, words), func() bool {
		got, text := get(w, "/readyz")
		return got == status && strings.Contains(text, words)
	})
}

func TestAPartitionThatMakesNoProgressIsNotReady(t *testing.T) {
	t.Parallel()
	silent := kafkatest.NewProxy(t, "127.0.0.1:0", kafkatest.Embedded(t).Address)
	silent.Freeze()
	r := embeddedRig(t, 1, "kafka.session_timeout=1s", "input.registry_url=http://"+silent.Address)
	var hangs, fails atomic.Bool
	o := r.options()
	o.Fault = func(step string) error {
		for hangs.Load() {
			time.Sleep(10 * time.Millisecond)
		}
		if fails.Load() && step == "add offsets" {
			return errors.New("it fails each time")
		}
		return nil
	}
	w := r.start(o)
	r.awaitReadiness(w, 200, "ready")

	hangs.Store(true)
	r.sendJSON(`{"vector":[1]}`)
	r.awaitReadiness(w, 503, "committing partition 0 to Kafka")
	hangs.Store(false)
	r.awaitReadiness(w, 200, "ready")

	// Each takeover succeeds, and the commit after it does not.
	fails.Store(true)
	r.sendJSON(`{"vector":[1]}`)
	kafkatest.Eventually(t, "a commit fails", func() bool { return strings.Contains(r.log.String(), "it fails each time") })
	r.awaitReadiness(w, 503, "")
	for before := strings.Count(r.log.String(), "took over"); strings.Count(r.log.String(), "took over") < before+3; {
		if status, _ := get(w, "/readyz"); status != 503 {
			t.Fatalf("between failures /readyz gives %d", status)
		}
		time.Sleep(time.Millisecond)
	}
	fails.Store(false)
	r.awaitReadiness(w, 200, "ready")

	r.sendJSON("\x00\x00\x00\x00\x01 needs the registry")
	r.awaitReadiness(w, 503, "reading and decoding topic "+r.Requests+" partition 0")
}

// openTransaction writes a request in a transaction, and returns the function that aborts it.
func (r *rig) openTransaction() (abort func()) {
	upstream := r.Client(kgo.TransactionalID(r.Group+"-upstream"), kgo.TransactionTimeout(5*time.Minute), kgo.DefaultProduceTopic(r.Requests))
	must(r.t, upstream.BeginTransaction())
	must(r.t, upstream.ProduceSync(r.t.Context(), kgo.StringRecord(`{"vector":[1]}`)).FirstErr())
	return func() { must(r.t, upstream.EndTransaction(r.t.Context(), kgo.TryAbort)) }
}

func TestAnOpenTransactionInTheInputIsAStall(t *testing.T) {
	kafkatest.Each(t, func(t *testing.T, cluster *kafkatest.Cluster) {
		for _, rekey := range []bool{false, true} {
			r := newRig(t, kafkatest.At(t, cluster.Brokers), 1, "kafka.session_timeout=2s", fmt.Sprint("kafka.rekey=", rekey))
			stall := "open transaction in topic " + r.Requests + " partition 0"
			abort := r.openTransaction()
			r.sendJSON(`{"vector":[1]}`, `{"vector":[1]}`)
			w := r.start(r.options())
			r.awaitReadiness(w, 503, stall)
			if !rekey { // the lag is then that of the copy
				kafkatest.Eventually(t, "the lag counts what is held back", func() bool {
					_, metrics := get(w, "/metrics")
					return strings.Contains(metrics, `dyad_lag_records{partition="0"} 3`)
				})
			}
			must(t, w.stop())
			if _, text := get(w, "/readyz"); strings.Contains(text, stall) {
				t.Errorf("the stall has outlasted its generation: %s", text)
			}

			w = r.start(r.options())
			r.awaitReadiness(w, 503, stall)
			abort()
			r.awaitReadiness(w, 200, "ready")
			kafkatest.Eventually(t, "the requests behind it are matched", func() bool { return len(r.topic()) == 1 })
			must(t, w.stop())
		}
	})
}

func TestATakeoverThatHangsIsAStall(t *testing.T) {
	t.Parallel()
	for job, step := range map[string]string{"-0-": "taking over partition 0", "-rekey-": "taking over re-keying"} {
		broker := kafkatest.Embedded(t)
		r := newRig(t, kafkatest.At(t, broker.Address), 1, "kafka.session_timeout=2s", "kafka.rekey=true")
		var hangs atomic.Bool
		hangs.Store(true)
		broker.ControlKey(int16(kmsg.InitProducerID), func(request kmsg.Request) (kmsg.Response, error, bool) {
			broker.KeepControl()
			id := request.(*kmsg.InitProducerIDRequest).TransactionalID
			return nil, errors.New("close the connection"), hangs.Load() && id != nil && strings.Contains(*id, job)
		})
		w := r.start(r.options())
		kafkatest.Eventually(t, "/readyz names the step", func() bool {
			status, text := get(w, "/readyz")
			if status != 503 {
				t.Fatalf("while %s, /readyz gives %d", step, status)
			}
			return strings.Contains(text, step)
		})
		hangs.Store(false)
		r.awaitReadiness(w, 200, "ready")
	}
}
