package audit_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow/go/v15/arrow/ipc"

	"example.com/dyad/internal/analysis/audit"
	"example.com/dyad/internal/model/simulate"
	"example.com/dyad/internal/store/runfolder"
	"example.com/dyad/internal/store/stats"
	"example.com/dyad/internal/testenv"
	"example.com/dyad/matcher"
	"example.com/dyad/replay"
	"example.com/dyad/schemas"
	"example.com/dyad/sink"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

var rides = matcher.Config{Default: matcher.Pool{Rules: matcher.Rules{MaxWait: 3 * time.Minute}, Cost: matcher.Cost{Penalty: 600}}}

func record(t *testing.T, c matcher.Config, events []schemas.Event) string {
	dir := t.TempDir()
	engine, err := matcher.New(c)
	must(t, err)
	folder, err := sink.Create(dir, sink.Options{Config: c, RollBytes: 1})
	must(t, err)
	source := simulate.Source(events)
	must(t, replay.Run(t.Context(), &source, engine, folder.Write))
	must(t, folder.Flush())
	return dir
}

// recordRides makes a run of three segments.
func recordRides(t *testing.T) string {
	return record(t, rides, slices.Collect(simulate.Rides(1, simulate.Options{Seed: 1, Count: 7000})))
}

func run(t *testing.T, dir string, change ...func(*audit.Options)) *audit.Report {
	t.Helper()
	o := audit.Options{From: schemas.MinTime, To: schemas.MaxTime, Progress: func(string, int64, int64) {}}
	for _, c := range change {
		c(&o)
	}
	report, err := audit.Audit(t.Context(), dir, o)
	must(t, err)
	return report
}

const second = "p0000-000000001"

// forge changes the rows of the second segment. A careful forger then also
// mends the manifest, so that only the rows themselves can give it away.
func forge(t *testing.T, dir string, careful bool, change func(*schemas.Batch, *runfolder.Manifest)) {
	folder, err := runfolder.Open(dir)
	must(t, err)
	manifests, err := folder.Manifests()
	must(t, err)
	m, rows := manifests[1], new(schemas.Batch)
	must(t, folder.Read(m, rows, schemas.Tables()...))
	change(rows, m)
	for table := range m.Files {
		record, path := rows.Record(table, 0), filepath.Join(dir, m.TableFile(table))
		file, err := os.Create(path)
		must(t, err)
		writer, err := ipc.NewFileWriter(file, ipc.WithSchema(record.Schema()))
		must(t, err)
		must(t, writer.Write(record))
		must(t, writer.Close())
		must(t, file.Close())
		data, err := os.ReadFile(path)
		must(t, err)
		sum := sha256.Sum256(data)
		m.Files[table] = runfolder.File{Rows: record.NumRows(), SHA256: hex.EncodeToString(sum[:])}
	}
	m.Totals = stats.Totals{}
	if careful {
		m.Totals.Add(rows)
		data, err := json.Marshal(m)
		must(t, err)
		must(t, os.WriteFile(filepath.Join(dir, "segments", second+".json"), data, 0o666))
	}
}

func mustFail(t *testing.T, dir string, words ...string) {
	t.Helper()
	report := run(t, dir)
	for _, word := range words {
		if problems := strings.Join(report.Problems, "\n"); report.OK || report.Optimum != nil || !strings.Contains(problems, filepath.FromSlash(word)) {
			t.Errorf("want a failure with %q, got ok=%t and\n%s", word, report.OK, problems)
		}
	}
}

func copyOf(t *testing.T, run string) string {
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS(run)))
	return dir
}

func TestAForgedRowIsNamed(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	original := recordRides(t)
	row7 := "matches/" + second + ".arrow row 7: "
	for name, c := range map[string]struct {
		change func(*schemas.Batch)
		want   string
	}{
		"a cost changed":       {func(b *schemas.Batch) { b.Matches[7].TotalCost -= 0.01 }, row7 + "total_cost"},
		"a match removed":      {func(b *schemas.Batch) { b.Matches = slices.Delete(b.Matches, 7, 8) }, row7 + "the run has"},
		"a request used twice": {func(b *schemas.Batch) { b.Matches[7].B = b.Matches[6].B }, "used twice"},
		"a match too early":    {func(b *schemas.Batch) { b.Matches[7].MatchedAt -= schemas.Second * 3600 }, row7 + "the outcome at"},
		"a radius changed":     {func(b *schemas.Batch) { b.Matches[7].A.Radius++ }, row7 + "the run has"},
		"data changed":         {func(b *schemas.Batch) { b.Matches[7].A.Data = "1" }, row7 + "the data of"},
		"a penalty waived":     {func(b *schemas.Batch) { setAll(b.Unmatched, func(u *schemas.Unmatched) { u.PenaltyCost = 0 }) }, "penalty_cost"},
		"a cancel invented": {func(b *schemas.Batch) {
			setAll(b.Unmatched, func(u *schemas.Unmatched) { u.Reason = schemas.Cancelled })
		}, "cause to leave"},
		"sides that clash":      {func(b *schemas.Batch) { setAll(b.Events, func(e *schemas.Event) { e.Side = "driver" }) }, "the rules do not let"},
		"an event with no type": {func(b *schemas.Batch) { b.Events[3].Type = "" }, "events/" + second + ".arrow row 3: event"},
		"an estimate changed":   {func(b *schemas.Batch) { setAll(b.Events, func(e *schemas.Event) { e.ExpectedWaitP80 *= 1.001 }) }, "the run estimates"},
		"an event removed":      {func(b *schemas.Batch) { b.Events = slices.Delete(b.Events, 3, 4) }, "events/" + second + ".arrow row 3"},
	} {
		t.Run(name, func(t *testing.T) {
			for _, careful := range []bool{false, true} {
				dir := copyOf(t, original)
				forge(t, dir, careful, func(b *schemas.Batch, _ *runfolder.Manifest) { c.change(b) })
				if careful {
					mustFail(t, dir, c.want)
				} else {
					mustFail(t, dir, second+".arrow does not match its checksum")
				}
			}
		})
	}
}

func setAll[R any](rows []R, set func(*R)) {
	for i := range rows {
		set(&rows[i])
	}
}

func TestADamagedFileIsNamed(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	original, matches := recordRides(t), "matches/"+second+".arrow"
	edit := func(change func([]byte) []byte) func(string) error {
		return func(path string) error {
			data, _ := os.ReadFile(path)
			return os.WriteFile(path, change(data), 0o666)
		}
	}
	settings, _ := filepath.Glob(filepath.Join(original, "settings", "*"))
	for _, c := range []struct {
		file   string
		damage func(path string) error
		want   string
	}{
		{matches, edit(func(d []byte) []byte { return d[:len(d)/2] }), matches + " is cut short"},
		{matches, edit(func(d []byte) []byte { d[len(d)/2] ^= 1; return d }), matches + " does not match its checksum"},
		{matches, os.Remove, matches},
		{"matches/extra.arrow", edit(slices.Clone), "matches/extra.arrow is in no manifest"},
		{"segments/" + second + ".json", os.Remove, "the segment before p0000-000000002 is missing"},
		{"segments/p0000-000000002.json", os.Remove, "before the end of its log"},
		{"segments/" + second + ".json", edit(func(d []byte) []byte { return d[:20] }), second + ".json is damaged"},
		{"segments/" + second + ".json", edit(func(d []byte) []byte {
			return bytes.Replace(d, []byte(`"delay_cost":`), []byte(`"delay_cost":1`), 1)
		}), "do not add up"},
		{"settings/" + filepath.Base(settings[0]), edit(bytes.ToUpper), filepath.Base(settings[0]) + " does not match"},
	} {
		dir := copyOf(t, original)
		must(t, c.damage(filepath.Join(dir, c.file)))
		mustFail(t, dir, c.want)
	}
}

func TestOtherRulesAreNotReplayedButAllElseIsChecked(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	dir := recordRides(t)
	forge(t, dir, true, func(b *schemas.Batch, m *runfolder.Manifest) { m.Rules, m.Restart, b.Matches[7].A.Radius = 0, true, 1 })
	if report := run(t, dir); !report.OK || report.Replayed || !report.Certified || !strings.Contains(strings.Join(report.Notes, ""), "not replayed") {
		t.Errorf("got %+v", report)
	}
}

func TestPeriodsAddUpAndABudgetGivesHonestBounds(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	dir, middle := recordRides(t), simulate.Start.Add(time.Hour)
	whole := run(t, dir)
	early, late := run(t, dir, func(o *audit.Options) { o.To = middle }), run(t, dir, func(o *audit.Options) { o.From = middle })
	if sum := early.TotalCost + late.TotalCost; !whole.Certified || early.Requests+late.Requests != 7000 || early.Requests < 3400 ||
		sum < whole.TotalCost-1e-3 || sum > whole.TotalCost+1e-3 || *early.Optimum+*late.Optimum < *whole.Optimum {
		t.Errorf("the halves %+v and %+v do not make up %+v", early.Price, late.Price, whole.Price)
	}
	if a, b, all := early.Estimates, late.Estimates, whole.Estimates; a.Requests+b.Requests != all.Requests || a.Judged+b.Judged != all.Judged || b.Judged < 1000 {
		t.Errorf("the estimates of the halves, %+v and %+v, do not make up %+v", a, b, all)
	}
	hurried := run(t, dir, func(o *audit.Options) { o.Budget = time.Nanosecond })
	if !hurried.OK || hurried.Certified || *hurried.LowerBound <= 0 || *hurried.LowerBound > *whole.Optimum || *hurried.Optimum < *whole.Optimum {
		t.Errorf("the bounds %v and %v do not hold %v", *hurried.LowerBound, *hurried.Optimum, *whole.Optimum)
	}
}

func TestTheFitTellsPoissonFromOtherArrivals(t *testing.T) {
	t.Parallel()
	city := func(daily float64) []schemas.Event {
		return slices.Collect(simulate.City(0.04, simulate.Options{Seed: 1, Count: 4000, Daily: daily}))
	}
	coarse, beat := city(0), city(0)
	setAll(coarse, func(e *schemas.Event) { e.Time -= e.Time % (60 * schemas.Second) })
	for i := range beat {
		beat[i].Time = simulate.Start + schemas.Time(i)*schemas.Second
	}
	for want, events := range map[string][]schemas.Event{"steady rate": city(0), "rate swings": city(0.6), "too coarse": coarse, "a poor fit": beat} {
		report := run(t, record(t, matcher.Config{}, events), func(o *audit.Options) { o.Budget = time.Nanosecond })
		if got := report.Pools[0].Arrivals.Conclusion; !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
