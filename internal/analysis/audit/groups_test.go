package audit_test

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/dyad/internal/analysis/audit"
	"example.com/dyad/internal/model/simulate"
	"example.com/dyad/internal/store/runfolder"
	"example.com/dyad/matcher"
	"example.com/dyad/schemas"
)

func TestARunOfGroupsIsCheckedReplayedAndBracketed(t *testing.T) {
	t.Parallel()
	events := slices.Collect(simulate.City(0.1, simulate.Options{Seed: 1, Count: 4000}))
	config := matcher.Config{Default: matcher.Pool{Group: matcher.Group{Size: 4, MinSize: 2, Teams: 2}, Rules: matcher.Rules{MaxWait: 10 * time.Minute}}}
	original := record(t, config, events)
	report := run(t, original, func(o *audit.Options) { o.To = events[200].Time })
	if !report.OK || !report.Replayed || !report.HasGroups || report.OutOfTime || *report.Ratio <= 1 || *report.RatioAtMost > 1.15**report.Ratio {
		t.Fatalf("got %+v", report)
	}
	if a := report.Estimates; a == nil || a.Judged != a.Requests {
		t.Errorf("not every wait that was estimated is judged: %+v", a)
	}
	hurried := run(t, original, func(o *audit.Options) { o.Budget = time.Nanosecond })
	if !hurried.OK || !hurried.OutOfTime || *hurried.LowerBound != 0 || hurried.RatioAtMost != nil {
		t.Errorf("with no time, got %+v", hurried)
	}

	for want, change := range map[string]func(*schemas.Batch){
		"groups/" + second + ".arrow row 7: total_cost":   func(b *schemas.Batch) { b.Groups[7].TotalCost -= 0.01 },
		"groups/" + second + ".arrow row 7: the run has":  func(b *schemas.Batch) { b.Groups[7].Reason = schemas.Final },
		"members/" + second + ".arrow row 7: the run has": func(b *schemas.Batch) { b.Members[7].Radius++ },
	} {
		dir := copyOf(t, original)
		forge(t, dir, true, func(b *schemas.Batch, _ *runfolder.Manifest) { change(b) })
		forged := run(t, dir, func(o *audit.Options) { o.Budget = time.Nanosecond })
		if forged.OK || !strings.Contains(strings.Join(forged.Problems, "\n"), filepath.FromSlash(want)) {
			t.Errorf("want a failure with %q, got %q", want, forged.Problems)
		}
	}
}
