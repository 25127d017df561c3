//go:build unix

package test

import (
	"bytes"
	"crypto/sha256"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"example.com/dyad/internal/kafka/kafkatest"
	"example.com/dyad/internal/store/runfolder"
	"example.com/dyad/schemas"
)

// withFutureColumn returns a record as a later version might write it.
func withFutureColumn(record arrow.Record) arrow.Record {
	builder := array.NewStringBuilder(memory.DefaultAllocator)
	builder.AppendValues(slices.Repeat([]string{"x"}, int(record.NumRows())), nil)
	fields := append(record.Schema().Fields(), arrow.Field{Name: "from_the_future", Type: arrow.BinaryTypes.String, Nullable: true})
	return array.NewRecord(arrow.NewSchema(fields, nil), append(slices.Clone(record.Columns()), builder.NewArray()), record.NumRows())
}

// without returns a function that drops a column from a record that has it.
func without(column string) func(arrow.Record) arrow.Record {
	return func(record arrow.Record) arrow.Record {
		fields, arrays := record.Schema().Fields(), slices.Clone(record.Columns())
		for _, i := range record.Schema().FieldIndices(column) {
			fields, arrays = slices.Delete(fields, i, i+1), slices.Delete(arrays, i, i+1)
		}
		return array.NewRecord(arrow.NewSchema(fields, nil), arrays, record.NumRows())
	}
}

// writeArrow writes a record as an Arrow file, and returns the file's checksum.
func writeArrow(t *testing.T, path string, record arrow.Record) string {
	file, err := os.Create(path)
	must(t, err)
	defer file.Close()
	writer, err := ipc.NewFileWriter(file, ipc.WithSchema(record.Schema()))
	must(t, err)
	if record.NumRows() > 0 {
		must(t, writer.Write(record))
	}
	must(t, writer.Close())
	data, err := os.ReadFile(path)
	must(t, err)
	return fmt.Sprintf("%x", sha256.Sum256(data))
}

// rewriteSegments changes the columns of the files of each segment that choose
// accepts, and puts their new checksums in the manifests.
func rewriteSegments(t *testing.T, dir string, choose func(*runfolder.Manifest) bool, change func(arrow.Record) arrow.Record) {
	folder, manifests := openRun(t, dir)
	for _, m := range manifests {
		if !choose(m) {
			continue
		}
		for table, file := range m.Files {
			var rows schemas.Batch
			must(t, folder.Read(m, &rows, table))
			file.SHA256 = writeArrow(t, filepath.Join(dir, m.TableFile(table)), change(rows.Record(table, m.Stream)))
			m.Files[table] = file
		}
		encoded, err := json.Marshal(m)
		must(t, err)
		must(t, os.WriteFile(filepath.Join(dir, "segments", m.Name()+".json"), encoded, 0o666))
	}
}

// twoRounds returns a market whose folder has at least two segments for each partition.
func twoRounds(t *testing.T) *rideMarket {
	m := newRideMarket(t, kafkatest.At(t, kafkatest.Embedded(t).Address))
	for range 2 {
		m.sendRound()
		m.catchUp(today(t))
	}
	return m
}

func afterTheFirst(m *runfolder.Manifest) bool { return m.Number > 0 }

// The tools take their columns from the first file unless told otherwise, so
// here the first and last files lack a column that those in between have.
func TestAFolderWhoseFilesDifferInColumnsIsReadWhole(t *testing.T) {
	m := twoRounds(t)
	rewriteSegments(t, m.dir, afterTheFirst, withFutureColumn)
	rewritten := countValues(t, m.dir)
	for _, table := range schemas.Tables() {
		if rewritten[string(table)+".from_the_future"] > 0 {
			writeArrow(t, filepath.Join(m.dir, string(table), "schema.arrow"), withFutureColumn(new(schemas.Batch).Record(table, 0)))
		}
	}
	summary := m.finish()
	if values := countValues(t, m.dir); values["events.from_the_future"] == 0 || values["events.from_the_future"] == values["events.seq"] {
		t.Fatal("the files do not differ in columns")
	}
	t.Run("queries", func(t *testing.T) { checkQueries(t, m.dir, summary) })
}

func TestExportGivesOneTableOfFilesThatDifferInColumns(t *testing.T) {
	dir := twoRounds(t).dir
	exportAll := func() map[string][]byte {
		all := make(map[string][]byte)
		for _, table := range schemas.Tables() {
			for _, format := range []string{"csv", "jsonl", "parquet"} {
				all[string(table)+"."+format] = output(t, dyad(t, nil, "export", dir, "--table", string(table), "--format", format))
			}
		}
		return all
	}
	want := exportAll()

	// A file may lack stream, since Dyad knows it from the manifest. Here it stands for a column that was added later.
	rewriteSegments(t, dir, func(m *runfolder.Manifest) bool { return m.Number == 0 }, without("stream"))
	rewriteSegments(t, dir, afterTheFirst, withFutureColumn)
	for name, got := range exportAll() {
		if !bytes.Equal(got, want[name]) {
			t.Errorf("the export of %s has changed:\n got %q\nwant %q", name, got, want[name])
		}
	}

	rewriteSegments(t, dir, afterTheFirst, without("a_id"))
	for _, command := range []string{"export", "audit"} {
		if out, err := dyad(t, nil, command, dir).CombinedOutput(); err == nil || !bytes.Contains(out, []byte("column a_id is missing")) {
			t.Errorf("%s of files without an original column gives %v:\n%s", command, err, out)
		}
	}
}

// checkExportHasTodaysColumns checks that each table is exported with today's
// columns, and with all its rows.
func checkExportHasTodaysColumns(t *testing.T, dir string) {
	rows := readRun(t, dir)
	for _, table := range schemas.Tables() {
		// The CSV reader fails on a row whose length differs from the header's.
		lines, err := csv.NewReader(bytes.NewReader(output(t, dyad(t, nil, "export", dir, "--table", string(table))))).ReadAll()
		must(t, err)
		if want := rows.Record(table, 0); len(lines[0]) != int(want.NumCols()) || len(lines)-1 != int(want.NumRows()) {
			t.Errorf("table %s is exported with %d rows of %v, want %d rows of %d columns", table, len(lines)-1, lines[0], want.NumRows(), want.NumCols())
		}
	}
}
