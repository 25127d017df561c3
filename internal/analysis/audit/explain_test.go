package audit_test

import (
	"encoding/json"
	"fmt"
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

func TestEachReasonOfAGroupIsExplained(t *testing.T) {
	events := slices.Collect(simulate.Players(0.1, simulate.Options{Seed: 1, Count: 303}))
	told := make(map[string]bool)
	for _, policy := range []matcher.Policy{{Name: "radius"}, {Name: "surplus"}, {Name: "greedy"}, {Name: "batch", Growth: 0.3, Tick: 2 * time.Minute}} {
		dir := record(t, matcher.Config{Default: matcher.Pool{
			Policy: policy, Group: matcher.Group{Size: 5, MinSize: 2}, Rules: matcher.Rules{MaxWait: 3 * time.Minute},
		}}, events)
		folder, err := runfolder.Open(dir)
		must(t, err)
		manifests, err := folder.Manifests()
		must(t, err)
		var rows schemas.Batch
		for _, m := range manifests {
			must(t, folder.Read(m, &rows, schemas.GroupsTable, schemas.MembersTable))
		}
		for group, members := range rows.EachGroup() {
			reach := 0.0
			for _, m := range members {
				reach += m.Radius
			}
			exchanged := reach < 0.999*group.ConnectionCost && group.Reason != schemas.Deadline && group.Reason != schemas.Final
			kind := fmt.Sprint(group.Reason, " ", exchanged)
			if told[kind] || len(members) == 1 {
				continue
			}
			told[kind] = true
			got, err := audit.Explain(t.Context(), dir, members[0].ID)
			must(t, err)
			text := got.Parts[len(got.Parts)-1]
			if strings.Contains(text, "does not know") || strings.Contains(text, "exchanged") != exchanged ||
				slices.ContainsFunc(members[1:], func(m schemas.Member) bool { return !strings.Contains(text, `"`+m.ID+`"`) }) {
				t.Errorf("%s: %s", kind, text)
			}
			if want := json.RawMessage(group.AppendJSON(nil, members)); len(got.Outcomes) != 1 || !slices.Equal(got.Outcomes[0], want) {
				t.Errorf("the outcomes are %s, want %s", got.Outcomes, want)
			}
		}
	}
	for _, kind := range []string{"overlap false", "surplus false", "waited false", "tick false", "tick true", "deadline false", "final false"} {
		if !told[kind] {
			t.Errorf("no group was of the kind %q, only %v", kind, told)
		}
	}
}
