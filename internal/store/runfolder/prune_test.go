package runfolder_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"example.com/dyad/internal/analysis/audit"
	"example.com/dyad/internal/model/simulate"
	"example.com/dyad/internal/store/buckettest"
	"example.com/dyad/internal/store/export"
	"example.com/dyad/internal/store/runfolder"
	"example.com/dyad/internal/testenv"
	"example.com/dyad/matcher"
	"example.com/dyad/replay"
	"example.com/dyad/schemas"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("want an error with %q, got %v", text, err)
	}
}

// onBoth runs a test with places on a disk, and then in a bucket.
func onBoth(t *testing.T, test func(t *testing.T, newDir func() string)) {
	t.Run("disk", func(t *testing.T) { test(t, t.TempDir) })
	t.Run("bucket", func(t *testing.T) {
		store, n := buckettest.Start(t).Setenv(t), 0
		test(t, func() string { n++; return store.URL(fmt.Sprint("runs/", n)) })
	})
}

const perSegment = 40

var rides = slices.Collect(simulate.Rides(1, simulate.Options{Seed: 3, Count: 8 * perSegment}))

// liveRun has two streams of eight segments. In the first, segments 2 and 5 have snapshots, and
// those before 2 have a settings file of their own. The second has no snapshot. Some segments are compressed.
func liveRun(t *testing.T, dir string) *runfolder.Folder {
	folder, err := runfolder.Create(dir, runfolder.Live)
	check(t, err)
	config := matcher.Config{Default: matcher.Pool{Rules: matcher.Rules{MaxWait: 3 * time.Minute}, Cost: matcher.Cost{Penalty: 600}}}
	for stream := range int32(2) {
		engine, err := matcher.New(config)
		check(t, err)
		for number := range int64(8) {
			h := runfolder.Header{Stream: stream, Number: number, Rules: schemas.RulesVersion, Carried: engine.Pending()}
			if stream == 0 && (number == 2 || number == 5) {
				snapshot, err := engine.Snapshot().MarshalBinary()
				check(t, errors.Join(err, folder.WriteSnapshot(h, snapshot)))
			}
			settings, err := runfolder.EncodeSettings(config, map[string]string{"early": fmt.Sprint(stream == 0 && number < 2)})
			check(t, err)
			folder.Compress = number%3 == 0
			segment, err := folder.Begin(h, settings)
			check(t, err)
			var rows schemas.Batch
			for _, e := range rides[number*perSegment:][:perSegment] {
				e.Pool, e.ID = fmt.Sprint("city", stream), fmt.Sprint(stream, e.ID)
				engine.Apply(&e, &rows)
			}
			check(t, errors.Join(segment.Write(&rows), segment.Publish()))
		}
	}
	return folder
}

func everything() runfolder.PruneOptions {
	return runfolder.PruneOptions{Retention: runfolder.Retention{WrittenBefore: schemas.MaxTime.UTC(), TakenBefore: schemas.MaxTime}}
}

func auditOptions() audit.Options {
	return audit.Options{From: schemas.MinTime, To: schemas.MaxTime, Progress: func(string, int64, int64) {}}
}

func passes(t *testing.T, dir string) *audit.Report {
	t.Helper()
	report, err := audit.Audit(t.Context(), dir, auditOptions())
	check(t, err)
	if !report.OK || !report.Replayed {
		t.Fatalf("the audit fails: %q, notes %q", report.Problems, report.Notes)
	}
	return report
}

func TestEveryReaderTakesUpAtTheCut(t *testing.T) {
	onBoth(t, func(t *testing.T, newDir func() string) {
		folder := liveRun(t, newDir())
		pending := passes(t, folder.Dir).Pending
		result, err := folder.Prune(everything())
		check(t, err)
		cut := result.Streams[0].Begins
		if cut == nil || cut.Segment != 5 || cut.Waiting == 0 || result.Streams[1].KeptSegments != 8 || result.KeptSettings != 2 {
			t.Fatalf("got %+v", result)
		}

		if report := passes(t, folder.Dir); report.Pending != pending || !strings.Contains(report.Notes[0], "begins with segment 5, at "+cut.Time) {
			t.Errorf("%d wait, want %d; notes %q", report.Pending, pending, report.Notes)
		}
		totals, err := folder.Totals()
		check(t, err)
		if got := totals.Summary().Pending; got != int64(pending) {
			t.Errorf("the summary has %d waiting, want %d", got, pending)
		}
		snapshot, err := folder.Snapshot(runfolder.Header{Number: 5})
		check(t, err)
		story, err := audit.Explain(t.Context(), folder.Dir, snapshot.Waiting()[0].ID)
		if err != nil || !strings.Contains(story.Parts[0], "where the pruned run begins") {
			t.Errorf("the story of one who waits across the cut is %v, %v", story, err)
		}

		var exported strings.Builder
		check(t, export.Table(&exported, folder, schemas.EventsTable, "jsonl", func(int64, int64) {}))
		recorded, err := replay.OpenRun(folder.Dir, 0, 0)
		check(t, err)
		var read schemas.Batch
		for err == nil {
			err = recorded.Read(&read)
		}
		if n := strings.Count(exported.String(), "\n"); !errors.Is(err, io.EOF) || n != len(read.Events) || n <= 10*perSegment || n > 11*perSegment {
			t.Errorf("%d events are exported and %d replayed, of 11 segments: %v", n, len(read.Events), err)
		}
	})
}

func TestAPruneMayStopAtAnyStep(t *testing.T) {
	testenv.Slow(t)
	onBoth(t, func(t *testing.T, newDir func() string) {
		o := everything()
		o.WorkersStopped = true
		for stopAt := int64(1); ; stopAt++ {
			folder := liveRun(t, newDir())
			var steps atomic.Int64
			folder.Fault = func(string) error {
				if steps.Add(1) >= stopAt {
					return context.Canceled
				}
				return nil
			}
			_, interrupted := folder.Prune(o)
			passes(t, folder.Dir)

			folder.Fault = nil
			_, err := folder.Prune(o)
			check(t, err)
			again, err := folder.Prune(o)
			check(t, err)
			events, err := folder.ArrowFiles(schemas.EventsTable)
			check(t, err)
			if notes := passes(t, folder.Dir).Notes; len(notes) != 1 || len(events) != 11 || again.DeletedFiles != 0 || again.KeptSettings != 1 {
				t.Fatalf("after step %d: notes %q, files %v, and a third prune gives %+v", stopAt, notes, events, again)
			}
			if interrupted == nil {
				if stopAt < 20 {
					t.Errorf("a prune has only %d steps", stopAt)
				}
				return
			}
		}
	})
}

func TestAPruneKeepsWhatEitherTimeKeeps(t *testing.T) {
	folder, now := liveRun(t, t.TempDir()), time.Now()
	for number := range int64(8) { // a segment an hour
		written := now.Add(time.Duration(number-8) * time.Hour)
		check(t, os.Chtimes(filepath.Join(folder.Dir, "segments", runfolder.Header{Number: number}.Name()+".json"), written, written))
	}
	lastBefore5 := rides[5*perSegment-1].Time
	for _, c := range []struct {
		keep    time.Duration
		before  schemas.Time
		deleted int
		why     string
	}{
		{0, schemas.MaxTime, 5, "no later segment"}, {230 * time.Minute, schemas.MaxTime, 5, "no later segment"},
		{250 * time.Minute, schemas.MaxTime, 2, "--keep"}, {430 * time.Minute, schemas.MaxTime, 0, "--keep"},
		{0, lastBefore5 + 1, 5, "no later segment"}, {0, lastBefore5, 2, "--before"}, {0, rides[0].Time, 0, "--before"},
		{250 * time.Minute, lastBefore5 + 1, 2, "--keep"},
	} {
		result, err := folder.Prune(runfolder.PruneOptions{Retention: runfolder.Retention{WrittenBefore: now.Add(-c.keep), TakenBefore: c.before}, DryRun: true})
		check(t, err)
		if got := result.Streams[0]; got.DeletedSegments != c.deleted || !strings.Contains(got.KeptBecause, c.why) {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
	if manifests, _ := folder.Manifests(); len(manifests) != 16 || len(passes(t, folder.Dir).Notes) > 0 {
		t.Error("a dry run has changed the folder")
	}
}

func TestADamagedSnapshotIsNoPlaceToCut(t *testing.T) {
	folder := liveRun(t, t.TempDir())
	check(t, os.Truncate(filepath.Join(folder.Dir, "state", "p0000-000000005.snapshot"), 50))
	_, err := folder.Prune(everything())
	wantError(t, err, "nothing was pruned")
	if manifests, _ := folder.Manifests(); len(manifests) != 16 {
		t.Errorf("%d segments are left", len(manifests))
	}
}

func TestTheAuditMissesTheSegmentAtACut(t *testing.T) {
	folder := liveRun(t, t.TempDir())
	_, err := folder.Prune(everything())
	check(t, err)
	left, err := filepath.Glob(filepath.Join(folder.Dir, "[^p]*", "p0000-*"))
	check(t, err)
	for _, path := range left {
		check(t, os.Remove(path))
	}
	report, err := audit.Audit(t.Context(), folder.Dir, auditOptions())
	if err != nil || report.OK {
		t.Errorf("a run that has lost a whole partition gives %+v, %v", report, err)
	}
}

func TestASegmentFromAStaleOwnerStaysPruned(t *testing.T) {
	onBoth(t, func(t *testing.T, newDir func() string) {
		folder := liveRun(t, newDir())
		late, err := folder.Begin(runfolder.Header{Number: 3}, []byte("{}"))
		check(t, err)
		_, err = folder.Prune(everything())
		check(t, errors.Join(err, late.Write(&schemas.Batch{Rejects: make([]schemas.Reject, 1)}), late.Publish()))
		if notes := passes(t, folder.Dir).Notes; len(notes) != 2 || !strings.Contains(notes[1], "`dyad prune` deletes them") {
			t.Errorf("notes %q", notes)
		}
		if result, err := folder.Prune(everything()); err != nil || result.DeletedFiles != 2 {
			t.Errorf("the next prune gives %+v, %v", result, err)
		}
	})
}

func TestReadersThatAPruneOvertakes(t *testing.T) {
	onBoth(t, func(t *testing.T, newDir func() string) {
		folder, o := liveRun(t, newDir()), auditOptions()
		recorded, err := replay.OpenRun(folder.Dir, 0, 0)
		check(t, err)
		prune := sync.OnceValue(func() error { _, err := folder.Prune(everything()); return err })
		o.Progress = func(string, int64, int64) { _ = prune() }
		report, err := audit.Audit(t.Context(), folder.Dir, o)
		if err := errors.Join(err, prune()); err != nil || !report.OK || !report.Replayed {
			t.Errorf("the audit gives %+v, %v", report, err)
		}
		wantError(t, recorded.Read(new(schemas.Batch)), "was pruned while the run was being read")
	})
}
