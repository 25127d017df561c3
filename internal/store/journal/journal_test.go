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

func addRows(t testing.TB, w *Writer, next int64, size int) {
	rows := &schemas.Batch{Rejects: []schemas.Reject{{Record: make([]byte, size)}}}
	if _, err := w.Rows(rows, Position{Next: next}, true); err != nil {
		t.Fatal(err)
	}
}

func segment(number int64) runfolder.Header { return runfolder.Header{Number: number} }

// sample has two segments. The second's checkpoint is uploaded between rows.
func sample(t testing.TB, size int) log {
	var l log
	w := NewWriter(l.emit)
	w.Begin(segment(0), Position{}, &Checkpoint{Snapshot: []byte("first")})
	addRows(t, w, 1, size)
	w.Begin(segment(1), Position{Next: 1}, nil)
	upload := NewUpload(segment(1), &Checkpoint{Snapshot: make([]byte, size)})
	for next := int64(2); !w.Continue(upload, 0); next++ {
		addRows(t, w, next, 10)
	}
	return l
}

// Without transactions a writer can die after any record, and a retry can repeat any.
func TestEveryPrefixIsAStateAndRepeatsChangeNothing(t *testing.T) {
	whole := sample(t, 2*partBytes)
	var positions []int64
	for end := 2; end <= len(whole); end++ {
		s, err := slices.Concat(whole[:end], whole[:end]).read()
		if err != nil {
			t.Fatal(err)
		}
		commits := 0
		for _, segment := range s.Segments {
			commits += len(segment.Rows)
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
	whole := sample(t, 2*partBytes)
	want, err := whole.read()
	if err != nil {
		t.Fatal(err)
	}
	last := want.Segments[1]
	for start := range last.Offset + 1 {
		s, err := whole[start:].read()
		if err != nil {
			t.Fatalf("from record %d: %v", start, err)
		}
		got := s.Segments[len(s.Segments)-1]
		if got.Offset = last.Offset; !reflect.DeepEqual(got, last) || s.Position.Next != want.Position.Next || s.Segments[0].Checkpoint == nil {
			t.Errorf("from record %d: got %+v at %+v", start, got.Header, s.Position)
		}
	}
}

func TestRecordsOfAnEarlierOwnerAreIgnoredAfterAClaim(t *testing.T) {
	var l log
	stale := NewWriter(l.emit)
	stale.Begin(segment(0), Position{}, &Checkpoint{})
	addRows(t, stale, 1, 1)
	owner := NewWriter(l.emit)
	addRows(t, stale, 2, 1)
	s, err := l.read()
	if err != nil || s.Position.Next != 1 || !s.OwnedBy(owner) || s.OwnedBy(stale) || s.Undelivered == nil {
		t.Fatalf("got %+v, %v", s, err)
	}
	owner.Floor = 1
	owner.Begin(segment(1), s.Position, &Checkpoint{})
	s, err = l.read()
	if err != nil || len(s.Segments) != 1 || s.Undelivered != nil {
		t.Errorf("got %+v, %v", s, err)
	}
}

func TestDamageIsFound(t *testing.T) {
	whole := sample(t, 10)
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
	whole := sample(f, 10)
	for _, record := range whole {
		if kind(record[1]) != rowsKind {
			f.Add(record[1], record[prefixBytes:len(record)-4])
		}
	}
	f.Fuzz(func(t *testing.T, k byte, entry []byte) {
		var s State
		if s.apply(beginKind+kind(k%2), 0, entry) == nil && len(s.Segments) > 1 {
			t.Errorf("one entry made %d segments", len(s.Segments))
		}
	})
}

// Release 1 takes a rows entry with a sixth table for damage, and advises
// deleting the state. Only a higher version makes it ask for a newer Dyad.
func TestANewTableGoesLastAndRaisesTheVersion(t *testing.T) {
	since := []struct {
		table   schemas.Table
		version int // the first JournalVersion that has it
	}{{"events", 1}, {"matches", 1}, {"unmatched", 1}, {"rejects", 1}, {"radii", 1}, {"groups", 2}, {"members", 2}}

	var want []schemas.Table
	for i, s := range since {
		want = append(want, s.table)
		if s.version > schemas.JournalVersion || i >= originalTables && s.version == 1 {
			t.Errorf("table %s needs a higher schemas.JournalVersion", s.table)
		}
	}
	if !slices.Equal(schemas.Tables(), want) {
		t.Errorf("the tables are %v, want %v; list a new one last, here too, and raise schemas.JournalVersion", schemas.Tables(), want)
	}
}

func TestRowsAreReadAcrossAnAddedTable(t *testing.T) {
	// Here radii plays the sixth table, which the older version lacks.
	older := []schemas.Table{"events", "matches", "unmatched", "rejects", "events"}
	newer := append(slices.Clone(older), "radii")
	without := &schemas.Batch{Matches: []schemas.Match{{Pool: "p"}}}
	with := &schemas.Batch{Matches: without.Matches, Radii: []schemas.Radius{{Pool: "p"}}}
	for name, c := range map[string]struct {
		writer, reader []schemas.Table
		rows           *schemas.Batch
		fields         int
		err            error
	}{
		"an older entry":                       {older, newer, without, 5, nil},
		"a newer entry":                        {newer, newer, with, 6, nil},
		"an older reader, the table is unused": {newer, older, without, 5, nil},
		"an older reader, the table has rows":  {newer, older, with, 6, errNewerTable},
	} {
		entry, err := appendRows(nil, c.rows, c.writer)
		if err != nil {
			t.Fatal(err)
		}
		fields, err := splitFields(entry)
		if err != nil || len(fields) != c.fields {
			t.Fatalf("%s: %d fields, %v", name, len(fields), err)
		}
		got, err := decodeRows(fields, c.reader)
		if !errors.Is(err, c.err) || err == nil && !reflect.DeepEqual(got, c.rows) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestAnUnknownTableIsNotDamageButAMissingOneIs(t *testing.T) {
	read := func(emptyTables int, last []byte) error {
		var l log
		w := NewWriter(l.emit)
		w.Begin(segment(0), Position{}, &Checkpoint{})
		entry := head{}.appendTo(nil)
		for range emptyTables {
			entry = appendField(entry, nil)
		}
		w.emitAll(rowsKind, appendField(entry, last))
		_, err := l.read()
		return err
	}
	if err := read(len(schemas.Tables()), []byte("rows")); !errors.Is(err, errNewerTable) || errors.Is(err, ErrDamaged) {
		t.Errorf("an unknown table: got %v", err)
	}
	if err := read(originalTables-2, nil); !errors.Is(err, ErrDamaged) {
		t.Errorf("a missing table: got %v", err)
	}
}
