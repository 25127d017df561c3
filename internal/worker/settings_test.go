package worker_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/dyad/internal/kafka/kafkatest"
	"example.com/dyad/internal/store/runfolder"
	"example.com/dyad/internal/worker"
	"example.com/dyad/schemas"
)

const matrixPoints = 150

// matrixRig is a market over a matrix that is too large to go with every checkpoint.
func matrixRig(t *testing.T, c *kafkatest.Cluster) (r *rig, settingsBytes int) {
	var text strings.Builder
	for to := range matrixPoints {
		fmt.Fprint(&text, ",p", to)
	}
	for from := range matrixPoints {
		fmt.Fprint(&text, "\np", from)
		for to := range matrixPoints {
			fmt.Fprint(&text, ",", float64(max(from-to, to-from))*(7+1/float64(3+from+to)))
		}
	}
	file := filepath.Join(t.TempDir(), "matrix.csv")
	must(t, os.WriteFile(file, []byte(text.String()), 0o666))
	r = newRig(t, c, 1, deadline, "space.matrix="+file)
	o := r.options()
	encoded, err := runfolder.EncodeSettings(o.Config, o.Settings.Record())
	must(t, err)
	return r, len(encoded)
}

func atPoints(events []schemas.Event) []schemas.Event {
	for i := range events {
		events[i].Location = schemas.Location{Kind: schemas.Point, Point: fmt.Sprint("p", i*i%matrixPoints)}
	}
	return events
}

// journal returns the bytes that the state topic holds, and the offset of their first record.
func (r *rig) journal() (size int, start int64) {
	records := r.ReadAll(r.Group + ".state")
	for _, record := range records {
		size += len(record.Value)
	}
	return size, records[0].Offset
}

func TestLargeSettingsAreJournalledOnceAndOutliveTheirWorker(t *testing.T) {
	kafkatest.Each(t, func(t *testing.T, c *kafkatest.Cluster) {
		r, settingsBytes := matrixRig(t, c)
		events := atPoints(market(120))
		var first int64
		for i, part := range slices.Collect(slices.Chunk(events[:90], 30)) {
			r.send(part)
			must(t, r.drain())
			size, start := r.journal()
			if i == 0 {
				first = start
			}
			if size < settingsBytes || size > 2*settingsBytes || start > first+1 {
				t.Fatalf("after run %d the journal has %d bytes from offset %d; want one copy of %d bytes, from about %d", i, size, start, settingsBytes, first)
			}
		}
		before := outcomes(r.rows())

		// This worker commits its rows, but writes no file. The next has other settings and an
		// empty disk, so only the journal can tell it under which settings those rows were decided.
		r.send(events[90:])
		r.mustFail(r.drain(func(o *worker.Options) {
			o.Fault = func(step string) error {
				if step == "begin the transaction" && len(r.topic()) > len(before) {
					return errCrash
				}
				return nil
			}
		}), "crash")
		r.dir, r.set = t.TempDir(), append(r.set, "policy.name=greedy")
		must(t, r.drain())
		r.same("both folders", r.topic(), slices.Compact(slices.Sorted(slices.Values(append(before, outcomes(r.rows())...)))))
		r.audit()
		if size, _ := r.journal(); size > 2*settingsBytes {
			t.Errorf("the journal has %d bytes, so it keeps the old settings of %d too", size, settingsBytes)
		}
	})
}

func TestAHandOverWritesNoSegmentAgainThatLargeSettingsKeep(t *testing.T) {
	t.Parallel()
	r, _ := matrixRig(t, kafkatest.At(t, kafkatest.Embedded(t).Address))
	events := atPoints(market(120))
	r.send(events[:100])
	must(t, r.drain())
	first := outcomes(r.rows())
	r.dir = t.TempDir()
	r.send(events[100:])
	must(t, r.drain())
	r.same("both folders", r.topic(), slices.Sorted(slices.Values(append(first, outcomes(r.rows())...))))
}

func TestLargeSettingsAreSentAgainSoThatTheJournalIsTrimmed(t *testing.T) {
	t.Parallel()
	r, settingsBytes := matrixRig(t, kafkatest.At(t, kafkatest.Embedded(t).Address))
	events := atPoints(market(300))
	for i := range events {
		events[i].Data = `"` + strings.Repeat("x", settingsBytes/40) + `"`
	}
	for part := range slices.Chunk(events, 60) {
		r.send(part)
		must(t, r.drain())
		if size, _ := r.journal(); size > 10*settingsBytes {
			t.Fatalf("the journal has grown to %d bytes, with settings of %d", size, settingsBytes)
		}
	}
	r.agree(events)
}
