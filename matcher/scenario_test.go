package matcher_test

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"example.com/dyad/internal/settings"
	"example.com/dyad/matcher"
	"example.com/dyad/schemas"
)

var update = flag.Bool("update", false, "rewrite the expected output of the scenarios")

// A scenario is a script. Lines that start with "->" are what the engine must
// answer to the line before; "#" starts a comment. The commands are:
//
//	with KEY=VALUE...                   a new engine, with these settings
//	SECONDS request ID X,Y KEY=VALUE... (pool, user, side, seeks, avoid, max_wait, data, seats, priority, stale)
//	SECONDS update ID [X,Y] KEY=VALUE...
//	SECONDS requeue ID X,Y attempt=N [since=SECONDS] KEY=VALUE...
//	SECONDS cancel [ID] [user=USER] [pool=POOL]
//	SECONDS advance
//	end
func TestScenarios(t *testing.T) {
	files, err := filepath.Glob("testdata/scenarios/*.txt")
	if err != nil || len(files) == 0 {
		t.Fatal("no scenarios: ", err)
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			script, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			switch got := play(t, string(script)); {
			case *update:
				if err := os.WriteFile(file, []byte(got), 0o666); err != nil {
					t.Fatal(err)
				}
			case got != string(script):
				t.Errorf("the engine answers otherwise:\n%s", got)
			}
		})
	}
}

func play(t *testing.T, script string) string {
	var transcript strings.Builder
	var engine *matcher.Engine
	for line := range strings.Lines(script) {
		if strings.HasPrefix(line, "  ->") {
			continue
		}
		transcript.WriteString(line)
		var out schemas.Batch
		switch words := strings.Fields(line); {
		case len(words) == 0 || words[0] == "#":
		case words[0] == "with":
			engine = engineWith(t, words[1:])
		case words[0] == "end":
			engine.Finish(&out)
		default:
			engine.Apply(scriptEvent(t, words), &out)
		}
		transcript.WriteString(answers(&out))
	}
	return transcript.String()
}

func engineWith(t *testing.T, flags []string) *matcher.Engine {
	s, err := settings.Load(settings.Sources{Flags: flags})
	if err != nil {
		t.Fatal(err)
	}
	config, err := s.Matcher(matcher.Config{}, zerolog.Nop())
	if err != nil {
		t.Fatal(err)
	}
	return newEngine(t, config)
}

func scriptEvent(t *testing.T, words []string) *schemas.Event {
	number := func(text string) float64 {
		x, err := strconv.ParseFloat(text, 64)
		if err != nil {
			t.Fatal(err)
		}
		return x
	}
	e := &schemas.Event{Time: second(number(words[0])), Type: schemas.EventType(words[1])}
	fields := map[string]string{}
	for i, word := range words[2:] {
		if key, value, named := strings.Cut(word, "="); named {
			fields[key] = value
		} else if i == 0 {
			e.ID = word
		} else {
			for x := range strings.SplitSeq(word, ",") {
				e.Location = vector(append(e.Location.Vector, number(x))...)
			}
		}
	}
	list := func(key string) []string {
		if _, given := fields[key]; !given {
			return nil
		}
		return strings.FieldsFunc(fields[key], func(r rune) bool { return r == ',' })
	}
	e.Pool, e.User, e.Side, e.Seeks, e.Avoid, e.Data = fields["pool"], fields["user"], fields["side"], list("seeks"), list("avoid"), fields["data"]
	e.MaxWait = time.Duration(number(cmp.Or(fields["max_wait"], "0")) * float64(time.Second))
	e.Priority, e.Attempt, e.Stale = number(cmp.Or(fields["priority"], "0")), int32(number(cmp.Or(fields["attempt"], "0"))), fields["stale"] != ""
	e.Seats = int32(number(cmp.Or(fields["seats"], "0")))
	if since, given := fields["since"]; given {
		e.WaitingSince = new(second(number(since)))
	}
	return e
}

func answers(out *schemas.Batch) string {
	var lines []string
	for _, m := range out.Matches {
		lines = append(lines, fmt.Sprintf("  -> %v: %s%s and %s%s, %s, cost %.6g\n",
			m.MatchedAt.SecondsSince(second(0)), m.A.ID, m.A.Data, m.B.ID, m.B.Data, m.Reason, m.TotalCost))
	}
	for g, members := range out.EachGroup() {
		teams := make([]string, g.Teams)
		for _, m := range members {
			teams[m.Team-1] += " " + m.ID
		}
		lines = append(lines, fmt.Sprintf("  -> %v:%s, %s, cost %.6g\n", g.MatchedAt.SecondsSince(second(0)), strings.Join(teams, " against"), g.Reason, g.TotalCost))
	}
	for _, u := range out.Unmatched {
		lines = append(lines, fmt.Sprintf("  -> %v: %s%s %s, cost %.6g\n", u.LeftAt.SecondsSince(second(0)), u.ID, u.Data, u.Reason, u.TotalCost))
	}
	for _, r := range out.Rejects {
		lines = append(lines, fmt.Sprintf("  -> rejected: %s\n", r.Reason))
	}
	if slices.ContainsFunc(out.Events, func(e schemas.Event) bool { return e.Late }) {
		lines = append(lines, "  -> late\n")
	}
	return strings.Join(lines, "")
}
