package journal

import (
	"bytes"
	"errors"
	"reflect"
	"slices"
	"testing"

	"example.com/dyad/internal/store/runfolder"
	"example.com/dyad/schemas"
)

type log [][]byte

func (l *log) emit(value []byte) { *l = append(*l, bytes.Clone(value)) }

func (l log) read() (*State, error) {
	var s State
	for offset, value := range l {
		if err := s.Add(int64(offset), value); err != nil {
			return nil, err
		}
	}
	return &s, s.Finish()
}

func addRows(w *Writer, next int64, size int) {
	w.Rows(&schemas.Batch{Rejects: []schemas.Reject{{Record: make([]byte, size)}}}, Position{Next: next}, true)
}

var settings = []byte("settings")

func segment(number int64) runfolder.Header { return runfolder.Header{Number: number} }

// sample has two segments. The second's checkpoint is uploaded between rows.
func sample(size int) log {
	var l log
	w := NewWriter(l.emit)
	w.Begin(segment(0), Position{}, &Checkpoint{Settings: settings, Snapshot: []byte("first")})
	addRows(w, 1, size)
	w.Begin(segment(1), Position{Next: 1}, nil)
	upload := NewUpload(segment(1), &Checkpoint{Settings: settings, Snapshot: make([]byte, size)})
	for next := int64(2); !w.Continue(upload, 0); next++ {
		addRows(w, next, 10)
	}
	return l
}

// Without transactions a writer can die after any record, and a retry can repeat any.
func TestEveryPrefixIsAStateAndRepeatsChangeNothing(t *testing.T) {
	whole := sample(2 * partBytes)
	var positions []int64
	for end := 2; end <= len(whole); end++ {
		s, err := slices.Concat(whole[:end], whole[:end]).read()
		if err != nil {
			t.Fatal(err)
		}
		commits := 0
		for range Rows(s.Segments...) {
			commits++
		}
		if last := s.Segments[len(s.Segments)-1]; int64(commits) != s.Position.Next || last.Number == 1 && (last.Checkpoint != nil) != (end == len(whole)) {
			t.Errorf("after %d records: %d commits at position %d, checkpoint %t", end, commits, s.Position.Next, last.Checkpoint != nil)
		}
		positions = append(positions, s.Position.Next)
	}
	if want := []int64{0, 0, 0, 1, 1, 1, 2, 2, 3, 3}; !slices.Equal(positions, want) {
		t.Errorf("positions %v, want %v", positions, want)
	}
}

func TestALogThatStartsBeforeItsTrimGivesTheSameState(t *testing.T) {
	whole := sample(2 * partBytes)
	want, err := whole.read()
	if err != nil {
		t.Fatal(err)
	}
	last := want.Segments[1]
	lastBegin := 2 + slices.IndexFunc(whole[2:], func(record []byte) bool { return kind(record[1]) == beginKind })
	for start := range lastBegin + 1 {
		s, err := whole[start:].read()
		if err != nil {
			t.Fatalf("from record %d: %v", start, err)
		}
		got := s.Segments[len(s.Segments)-1]
		if !reflect.DeepEqual(got, last) || s.Position.Next != want.Position.Next || s.Segments[0].Checkpoint == nil {
			t.Errorf("from record %d: got %+v at %+v", start, got.Header, s.Position)
		}
	}
}

func TestRecordsOfAnEarlierOwnerAreIgnoredAfterAClaim(t *testing.T) {
	var l log
	stale := NewWriter(l.emit)
	stale.Begin(segment(0), Position{}, &Checkpoint{Settings: settings})
	addRows(stale, 1, 1)
	owner := NewWriter(l.emit)
	addRows(stale, 2, 1)
	s, err := l.read()
	if err != nil || s.Position.Next != 1 || !s.OwnedBy(owner) || s.OwnedBy(stale) || s.Undelivered == nil {
		t.Fatalf("got %+v, %v", s, err)
	}
	owner.Floor = 1
	owner.Begin(segment(1), s.Position, &Checkpoint{Settings: settings})
	s, err = l.read()
	if err != nil || len(s.Segments) != 1 || s.Undelivered != nil {
		t.Errorf("got %+v, %v", s, err)
	}
}

func TestDamageIsFound(t *testing.T) {
	whole := sample(10)
	flipped := slices.Clone(whole)
	flipped[2] = bytes.Clone(whole[2])
	flipped[2][100] ^= 1
	for name, l := range map[string]log{"a flipped bit": flipped, "a hole": slices.Concat(whole[:2], whole[3:]), "a lost head": whole[2 : len(whole)-1]} {
		if _, err := l.read(); !errors.Is(err, ErrDamaged) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

// A mutated record would only fail its checksum, so this fuzzes the entries inside.
func FuzzEntry(f *testing.F) {
	whole := sample(10)
	for _, record := range whole {
		if kind(record[1]) != rowsKind {
			f.Add(record[1], record[prefixBytes:len(record)-4])
		}
	}
	f.Fuzz(func(t *testing.T, k byte, entry []byte) {
		var s State
		if s.apply(schemas.JournalVersion, beginKind+kind(k%2), 0, entry) == nil && len(s.Segments) > 1 {
			t.Errorf("one entry made %d segments", len(s.Segments))
		}
	})
}

func TestACheckpointWithoutSettingsHasTheLastOnes(t *testing.T) {
	var l log
	w := NewWriter(l.emit)
	for number, settings := range []string{"old", "", "new", ""} {
		w.Floor = int64(number)
		w.Begin(segment(w.Floor), Position{}, &Checkpoint{Settings: []byte(settings), Snapshot: []byte("state")})
	}
	w.Continue(NewUpload(segment(3), &Checkpoint{Settings: make([]byte, 2*partBytes)}), 0) // never finished
	for _, c := range []struct {
		from, to int
		want     string // empty if the journal cannot be used
		offset   int64
	}{{0, 3, "old", 1}, {0, 6, "new", 3}, {2, 6, "new", 1}, {3, 5, "new", 0}, {2, 3, "", 0}, {4, 6, "", 0}} {
		s, err := l[c.from:c.to].read()
		if c.want == "" && errors.Is(err, ErrDamaged) {
			continue
		}
		if err != nil || len(s.Segments) != 1 || string(s.Segments[0].Checkpoint.Settings) != c.want || s.Settings.Offset != c.offset {
			t.Errorf("records %d to %d: got %+v, %v; want the settings %q from offset %d", c.from, c.to, s, err, c.want, c.offset)
		}
	}
}

func TestRowsKeepTheTopicOfTheirPosition(t *testing.T) {
	var l log
	w := NewWriter(l.emit)
	w.Begin(segment(0), Position{"a", []byte{1}, 0}, &Checkpoint{Settings: settings})
	for _, at := range []Position{{"a", []byte{1}, 1}, {"a", []byte{2}, 2}, {"a", []byte{2}, 3}, {"b", []byte{2}, 4}, {"a", []byte{1}, 5}} {
		w.Rows(new(schemas.Batch), at, false)
		if s, err := l.read(); err != nil || !reflect.DeepEqual(s.Position, at) {
			t.Errorf("got %+v, %v; want %+v", s, err, at)
		}
	}
}
