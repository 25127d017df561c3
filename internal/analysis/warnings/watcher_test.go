package warnings

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"example.com/dyad/internal/settings"
	"example.com/dyad/matcher"
	"example.com/dyad/schemas"
)

// priced keeps the warnings about deadlines quiet.
const priced = "rules.max_wait=5m cost.penalty=60 "

func watch(tb testing.TB, flags string, live bool) (*Watcher, *strings.Builder) {
	tb.Helper()
	s, err := settings.Load(settings.Sources{Flags: strings.Fields(flags)})
	if err != nil {
		tb.Fatal(err)
	}
	config, err := s.Matcher(matcher.Config{}, zerolog.Nop())
	if err != nil {
		tb.Fatal(err)
	}
	log := new(strings.Builder)
	return New(Options{Config: config, Log: zerolog.New(log), Live: live}), log
}

// requests returns n requests that take turns at some forms, such as "side=a seeks=b,c".
func requests(n int, forms ...string) (events []schemas.Event) {
	for i := range n {
		e := schemas.Event{Type: schemas.Request}
		for field := range strings.FieldsSeq(forms[i%len(forms)]) {
			switch name, value, _ := strings.Cut(field, "="); name {
			case "pool":
				e.Pool = strings.ReplaceAll(value, "~", " ")
			case "user":
				e.User = value
			case "side":
				e.Side = value
			case "seeks":
				e.Seeks = strings.Split(value, ",")
			case "seats":
				e.Seats = int32(value[0] - '0')
			case "avoid":
				e.Avoid = strings.Split(value, ",")
			}
		}
		events = append(events, e)
	}
	return events
}

// play shows a watcher one request a minute, and returns after how many it first logged, or 0.
func play(w *Watcher, log *strings.Builder, events []schemas.Event) (first int) {
	for i, e := range events {
		e.TakenAt = schemas.Time(0).Add(time.Duration(i+1) * time.Minute)
		w.Observe([]schemas.Event{e})
		if first == 0 && log.Len() > 0 {
			first = i + 1
		}
	}
	w.Finish()
	return first
}

func TestEachFaultIsWarnedOfOnce(t *testing.T) {
	for name, c := range map[string]struct {
		flags     string
		events    []schemas.Event
		liveAfter int // requests; 0 for when the worker stops
		count     int // in a replay
		text      string
	}{
		"avoid":                   {"", requests(100, "avoid=kim", ""), 39, 50, "set input.user"},
		"avoid, briefly":          {"", requests(2, "avoid=kim", ""), 0, 1, "set input.user"},
		"avoid in one pool":       {"", requests(100, "pool=a avoid=kim", "pool=b user=kim"), 39, 50, `"pool":"a"`},
		"other words":             {"", requests(50, "side=cat seeks=canine", "side=dog seeks=feline"), 20, 50, `\"canine\", \"feline\"; the sides are \"cat\", \"dog\"`},
		"other words, briefly":    {"", requests(2, "side=cat seeks=canine", "side=dog seeks=feline"), 0, 2, "nobody has"},
		"one name of two":         {"", requests(4, "side=host seeks=host,geust", "side=guest"), 0, 2, `has: \"geust\";`},
		"one side for ever":       {"", requests(400, "side=player seeks=anyone"), 361, 400, "nobody has"},
		"seeks and no sides":      {"", requests(30, "seeks=host"), 20, 30, "set input.side"},
		"a missing side":          {"rules.opposite_sides=true", slices.Concat(requests(1, ""), requests(30, "side=a", "side=b")), 11, 1, "meet every side"},
		"no sides":                {"rules.opposite_sides=true", requests(3, ""), 0, 3, "set input.side"},
		"no side among seeks":     {"", requests(3, "side=a seeks=b", "side=b seeks=a", "seeks=a"), 0, 1, "no request with seeks can meet them"},
		"pools by case":           {"", requests(9, "pool=Oslo", "pool=Oslo", "pool=oslo"), 3, 3, "(6 and 3)"},
		"pools by spaces":         {"", requests(4, "pool=new~town", "pool=newtown~"), 2, 2, `\"newtown \"`},
		"settings by case":        {"pools.Oslo.cost.penalty=9", requests(30, "pool=oslo"), 20, 30, `rename them to [pools.\"oslo\"]`},
		"settings by a slip":      {"pools.habror.cost.penalty=9", requests(2, "pool=harbor"), 0, 2, `[pools.\"habror\"]`},
		"settings of no pool":     {"pools.Default.cost.penalty=9", requests(2, ""), 0, 2, `[pools.\"default\"]`},
		"a name with an escape":   {"", requests(2, "side=a seeks=\x1b[2J", "side=b seeks=c"), 0, 2, `\\x1b[2J`},
		"too few sides":           {"group.size=3 rules.opposite_sides=true", requests(30, "side=a", "side=b"), 20, 30, `\"b\" cannot fill its 3 seats`},
		"parties that fit nobody": {"group.size=10 group.teams=2", requests(60, "seats=4", "seats=2", "seats=3"), 58, 20, "parties of 4 cannot fill a team of 5"},
		"such parties, briefly":   {"group.size=5", requests(3, "seats=2"), 0, 3, "parties of 2 cannot fill a group of 5"},
		"several pools together":  {"", requests(6, "pool=a avoid=x", "pool=b avoid=x", "pool=b avoid=x"), 0, 6, `"pool":"b"`},
	} {
		for _, live := range []bool{false, true} {
			w, log := watch(t, priced+c.flags, live)
			first, text := play(w, log, c.events), log.String()
			if strings.Count(text, "\n") != 1 || !strings.Contains(text, `"level":"warn"`) {
				t.Errorf("%s, live %v: want one warning, got\n%s", name, live, text)
			}
			if live && first != c.liveAfter {
				t.Errorf("%s: a warning after %d requests, want %d", name, first, c.liveAfter)
			}
			if !live && (first != 0 || !strings.Contains(text, c.text) || !strings.Contains(text, fmt.Sprintf(`"count":%d,`, c.count))) {
				t.Errorf("%s: want %s and a count of %d at the end, got\n%s", name, c.text, c.count, text)
			}
		}
	}
}

func TestAHealthyMarketGetsNoWarning(t *testing.T) {
	for name, c := range map[string]struct {
		flags  string
		events []schemas.Event
	}{
		"plain":                    {"", requests(100, "")},
		"one side first":           {"", slices.Concat(requests(300, "side=male seeks=female"), requests(1, "side=female seeks=male"))},
		"users come later":         {"", slices.Concat(requests(300, "side=a avoid=kim"), requests(1, "side=b user=kim"))},
		"any letter case":          {"", requests(100, "side=Host seeks=GUEST", "side=guest seeks=host", "side=HOST seeks=Guest")},
		"a rare side":              {"", requests(100, "side=f seeks=m,x", "side=m seeks=f")},
		"sides as mere labels":     {"", requests(100, "side=a", "")},
		"seeks without a side":     {"rules.opposite_sides=true", requests(100, "seeks=driver", "side=driver")},
		"sides in another pool":    {"pools.a.rules.opposite_sides=true", requests(100, "pool=a side=x", "pool=a side=y", "pool=b")},
		"a small pool":             {"", requests(3, "pool=a side=x seeks=y user=u", "pool=a side=y", "pool=b side=x seeks=y avoid=u")},
		"a series of pools":        {"pools.zone1.cost.penalty=9 pools.eu-a.cost.penalty=9", requests(100, "pool=zone2", "pool=eu-b", "pool=zone11")},
		"settings used later":      {"pools.games.cost.penalty=9", slices.Concat(requests(5, "pool=game"), requests(100, "pool=games", "pool=game"))},
		"a side for each seat":     {"group.size=3 rules.opposite_sides=true", requests(100, "side=a", "side=b", "side=c")},
		"a side with parties":      {"group.size=4 rules.opposite_sides=true", requests(100, "side=driver", "side=riders seats=3")},
		"a side that seeks itself": {"group.size=4 rules.opposite_sides=true", requests(100, "side=driver", "side=rider seeks=rider,driver")},
		"singles come later":       {"group.size=10 group.teams=2", slices.Concat(requests(15, "seats=4"), requests(100, "", "seats=4"))},
		"short groups":             {"group.size=4 group.min_size=3", requests(100, "seats=3")},
		"both have settings":       {"pools.a.cost.penalty=9 pools.A.cost.penalty=8", requests(100, "pool=a", "pool=A")},
	} {
		for _, live := range []bool{false, true} {
			w, log := watch(t, priced+c.flags, live)
			play(w, log, c.events)
			if strings.Contains(log.String(), `"level":"warn"`) {
				t.Errorf("%s, live %v:\n%s", name, live, log)
			}
		}
	}
}

func TestADeadlineNeedsAPenaltyOnlyIfARequestCanExpire(t *testing.T) {
	for least, want := range map[string]bool{"1": false, "2": true} {
		if _, log := watch(t, "rules.max_wait=5m group.size=4 group.min_size="+least, false); strings.Contains(log.String(), "no penalty") != want {
			t.Errorf("with a least size of %s, the log has %q", least, log)
		}
	}
}

func TestOneSideAloneIsAWarningOnlyIfTheLogHasEnded(t *testing.T) {
	for live, level := range map[bool]string{true: "info", false: "warn"} {
		w, log := watch(t, priced, live)
		play(w, log, requests(50, "side=rider seeks=driver avoid=kim"))
		if strings.Count(log.String(), `"level":"`+level) != 2 || strings.Count(log.String(), "\n") != 2 {
			t.Errorf("live %v: want two lines of level %s, got\n%s", live, level, log)
		}
	}
}

func TestABurstIsEvidenceOnlyOfAMisspelling(t *testing.T) {
	for seeks, want := range map[string]bool{"T": true, "tutors": true, "mentor": false} {
		w, log := watch(t, priced, true)
		var partitions sync.WaitGroup
		for range 4 {
			partitions.Go(func() { w.Observe(requests(1000, "side=pupil seeks="+seeks, "side=tutor")) })
		}
		partitions.Wait()
		if got := log.Len() > 0; got != want {
			t.Errorf("seeks %s: a warning is %v, want %v", seeks, got, want)
		}
	}
}

func TestNearNames(t *testing.T) {
	for pair, want := range map[string]bool{
		"new-york/New York": true, "nyc/ncy": true, "blitz/bliz": true, "krakow/kraków": true, "eu-ranked/eu-rankde": true, "rider/riders": true,
		"zone1/zone2": false, "zone/zone1": false, "eu-a/eu-b": false, "teamA/teamB": false, "east/west": false, "1+10/11+0": false,
		"male/female": false, "employer/employee": false, "zone-a-big/zone-b-big": false, "+/-": false, "a/": false,
	} {
		a, b, _ := strings.Cut(pair, "/")
		if spell(a).near(spell(b)) != want || spell(b).near(spell(a)) != want {
			t.Errorf("%s: want near to be %v", pair, want)
		}
	}
}

func TestMemoryIsBounded(t *testing.T) {
	heap := func() int64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	for _, perPool := range []int{1, 300} {
		before := heap()
		w, _ := watch(t, priced+"pools.late.cost.penalty=9", true)
		for i := range 100_000 {
			w.Observe(requests(1, fmt.Sprintf("pool=P%d side=S%d seeks=T%[2]d", i/perPool, i)))
		}
		if used := heap() - before; used > 2*budgetBytes {
			t.Errorf("%d requests a pool: %d bytes are in use", perPool, used)
		}
		if w.pools.named("late") == nil {
			t.Error("there is no room for a pool with settings")
		}
	}
}

func BenchmarkObserve(b *testing.B) {
	for name, forms := range map[string][]string{
		"plain": {""}, "pools": {"pool=a", "pool=b", "pool=c"}, "sides": {"side=rider seeks=driver", "side=driver seeks=rider"},
	} {
		b.Run(name, func(b *testing.B) {
			w, _ := watch(b, priced, true)
			events := requests(1000, forms...)
			b.ReportAllocs()
			for b.Loop() {
				w.Observe(events)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(events)), "ns/request")
		})
	}
}
