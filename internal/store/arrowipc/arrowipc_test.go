package arrowipc

import (
	"bytes"
	"errors"
	"io"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"

	"example.com/dyad/internal/testenv"
	"example.com/dyad/schemas"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// events has a column of every type, with nulls in some rows.
func events(copies int) arrow.Record {
	b := testenv.Filled[schemas.Batch]()
	b.Events[1] = schemas.Event{}
	b.Events = slices.Repeat(b.Events, copies)
	return b.Record(schemas.EventsTable, 1)
}

func write(t *testing.T, compress bool, records ...arrow.Record) (file []byte, saved int64) {
	var out bytes.Buffer
	w := NewWriter(&out, records[0].Schema(), compress)
	for _, record := range records {
		must(t, w.Write(record))
	}
	must(t, w.Close())
	return out.Bytes(), w.Saved()
}

func TestTheLibraryAndTheReaderReadWhatWasWritten(t *testing.T) {
	want := []arrow.Record{events(1), events(700), events(30)}
	plain, _ := write(t, false, want...)
	compressed, saved := write(t, true, want...)
	if extra := int64(len(compressed)) + saved - int64(len(plain)); len(compressed) > len(plain)/3 || extra < 0 || extra > 100 {
		t.Errorf("%d bytes are compressed to %d, and %d are said to be saved", len(plain), len(compressed), saved)
	}
	for _, file := range [][]byte{plain, compressed} {
		ours, err := NewReader(file)
		must(t, err)
		byFooter, err := ipc.NewFileReader(bytes.NewReader(file))
		must(t, err)
		inOrder, err := ipc.NewReader(bytes.NewReader(file[len(Magic):]))
		must(t, err)
		for i := range want {
			for name, read := range map[string]func() (arrow.Record, error){
				"the reader": func() (arrow.Record, error) { return ours.Record(i) }, "the library": byFooter.Read, "the library, as a stream,": inOrder.Read,
			} {
				if got, err := read(); err != nil || !array.RecordEqual(got, want[i]) {
					t.Errorf("%s reads another record %d: %v", name, i, err)
				}
			}
		}
		if _, err := inOrder.Read(); !errors.Is(err, io.EOF) || ours.Records() != len(want) || byFooter.NumRecords() != len(want) {
			t.Errorf("the file does not end after its records: %v", err)
		}
	}
}

func TestABatchBeyondTheLimitOfCompressionIsStillRead(t *testing.T) {
	testenv.Slow(t)
	b := schemas.Batch{Rejects: []schemas.Reject{{Record: make([]byte, maxCompressed)}}}
	file, _ := write(t, true, b.Record(schemas.RejectsTable, 0))
	reader, err := NewReader(file)
	must(t, err)
	if got, err := reader.Record(0); err != nil || got.NumRows() != 1 {
		t.Fatal(err)
	}
}

// A changed byte may go unnoticed here, since the run folder has the checksum. It must not panic, or take much memory.
func TestDamageToAnyByteGivesAnErrorOrRows(t *testing.T) {
	testenv.Slow(t)
	whole := events(10)
	var fields []arrow.Field
	var columns []arrow.Array
	for _, name := range []string{"time", "id", "seeks"} {
		i := whole.Schema().FieldIndices(name)[0]
		fields, columns = append(fields, whole.Schema().Field(i)), append(columns, whole.Column(i))
	}
	var causes strings.Builder
	for _, compress := range []bool{false, true} {
		file, _ := write(t, compress, array.NewRecord(arrow.NewSchema(fields, nil), columns, whole.NumRows()))
		read := func(file []byte) error {
			reader, err := NewReader(file)
			for i := 0; err == nil && i < reader.Records(); i++ {
				_, err = reader.Record(i)
			}
			return err
		}
		var before, after runtime.MemStats
		for i := range file {
			if read(file[:i]) == nil {
				t.Fatalf("the first %d bytes pass for a file", i)
			}
			runtime.ReadMemStats(&before)
			for _, flip := range []byte{0x01, 0x40, 0xff} {
				damaged := bytes.Clone(file)
				damaged[i] ^= flip
				if err := read(damaged); err != nil {
					causes.WriteString(err.Error() + "\n")
				}
			}
			if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > maxCompressed {
				t.Fatalf("damage to byte %d takes %d bytes", i, after.TotalAlloc-before.TotalAlloc)
			}
		}
	}
	for _, want := range []string{"over the limit of 64 MiB", "cannot be decompressed", "bytes, and has", "not with Zstandard", "beyond the file", "rows"} {
		if !strings.Contains(causes.String(), want) {
			t.Errorf("no error says %q", want)
		}
	}
}

type failsOnce struct{ failed bool }

func (f *failsOnce) Write(data []byte) (int, error) {
	if !f.failed {
		f.failed = true
		return 0, io.ErrShortWrite
	}
	return len(data), nil
}

func TestAFileThatLostABatchIsNeverFinished(t *testing.T) {
	record := events(1)
	w := NewWriter(new(failsOnce), record.Schema(), false)
	for _, err := range []error{w.Write(record), w.Write(record), w.Close(), w.Close()} {
		if !errors.Is(err, io.ErrShortWrite) {
			t.Errorf("got %v", err)
		}
	}
}
