package table

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/compress"
	"github.com/apache/arrow/go/v15/parquet/pqarrow"

	"example.com/dyad/internal/input/spill"
	"example.com/dyad/internal/store/arrowipc"
)

const (
	fullRow  = `{"time":"2026-03-01T08:00:02.5Z","id":4000000000,"at":{"zone":"é","xs":[1.5,null]},"at.zone":"é","at.xs":[1.5,null],"tag":"ab"}`
	emptyRow = `{"time":null,"id":7,"at":null,"at.zone":null,"at.xs":null,"tag":"ac"}`
)

// columnarFiles returns the two rows in each format.
func columnarFiles(tb testing.TB) map[string][]byte {
	tb.Helper()
	must := func(errs ...error) {
		if err := errors.Join(errs...); err != nil {
			tb.Fatal(err)
		}
	}
	schema := arrow.NewSchema([]arrow.Field{
		{Name: "time", Type: arrow.FixedWidthTypes.Timestamp_ms, Nullable: true},
		{Name: "id", Type: arrow.PrimitiveTypes.Uint32},
		{Name: "at", Nullable: true, Type: arrow.StructOf(
			arrow.Field{Name: "zone", Type: arrow.BinaryTypes.String, Nullable: true},
			arrow.Field{Name: "xs", Type: arrow.ListOf(arrow.PrimitiveTypes.Float64), Nullable: true})},
		{Name: "tag", Type: arrow.BinaryTypes.String},
	}, nil)
	record, _, err := array.RecordFromJSON(memory.DefaultAllocator, schema, strings.NewReader("["+fullRow+","+emptyRow+"]"))
	must(err)

	files := map[string][]byte{}
	for name, options := range map[string][]parquet.WriterProperty{
		"Parquet": {parquet.WithCompression(compress.Codecs.Snappy)},
		"Parquet, version 2": {
			parquet.WithDataPageVersion(parquet.DataPageV2), parquet.WithDictionaryDefault(false),
			parquet.WithEncodingFor("id", parquet.Encodings.DeltaBinaryPacked), parquet.WithEncodingFor("tag", parquet.Encodings.DeltaByteArray),
		},
	} {
		var b bytes.Buffer
		w, err := pqarrow.NewFileWriter(schema, &b, parquet.NewWriterProperties(options...), pqarrow.DefaultWriterProps())
		must(err)
		must(w.Write(record), w.Close())
		files[name] = b.Bytes()
	}

	var stream, file bytes.Buffer
	streamWriter := ipc.NewWriter(&stream, ipc.WithSchema(schema), ipc.WithZstd())
	seekable, err := spill.NewFile()
	must(err, streamWriter.Write(record), streamWriter.Close())
	fileWriter, err := ipc.NewFileWriter(seekable, ipc.WithSchema(schema))
	must(err)
	must(fileWriter.Write(record), fileWriter.Close())
	_, seekErr := seekable.Seek(0, 0)
	_, err = file.ReadFrom(seekable)
	must(seekErr, err, seekable.Close())
	files["Arrow stream"], files["Arrow file"] = stream.Bytes(), file.Bytes()
	return files
}

func TestColumnarRows(t *testing.T) {
	for name, content := range columnarFiles(t) {
		var got string
		err := eachRow(t, content, Options{}, func(r *Row) { got += fmt.Sprintf("%d %s %s\n", r.Line, r.Raw, r.Cells[3].Text) })
		if want := "1 " + fullRow + " é\n2 " + emptyRow + " \n"; got != want || err != nil {
			t.Errorf("%s: %v\n%swant\n%s", name, err, got, want)
		}
	}
}

// No damage to a byte may panic, hang or exhaust memory, and a file cut short is refused.
func TestDamageIsAnError(t *testing.T) {
	for name, content := range columnarFiles(t) {
		t.Run(name, func(t *testing.T) {
			source, err := FromReader(t.Context(), bytes.NewReader(content))
			if err != nil {
				t.Fatal(err)
			}
			defer source.Close()
			read := func(size, at int, b byte) error {
				if _, err := source.copy.WriteAt([]byte{b}, int64(at)); err != nil {
					t.Fatal(err)
				}
				source.Size = int64(size)
				return eachRowOf(source, Options{}, func(*Row) {})
			}
			refused := 0
			for i := len(arrowipc.Magic); i < len(content); i++ {
				if read(len(content), i, ^content[i]) != nil {
					refused++
				}
				// A stream may end after any message, and messages are aligned.
				if err := read(i, i, content[i]); err == nil && (name != "Arrow stream" || i%8 != 0) || err != nil && !strings.Contains(err.Error(), "damaged") {
					t.Fatalf("cut at %d: %v", i, err)
				}
			}
			if refused == 0 {
				t.Error("no changed byte was noticed")
			}
		})
	}
}

func FuzzColumnar(f *testing.F) {
	for _, content := range columnarFiles(f) {
		f.Add(content)
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		var line int64
		_ = eachRow(t, content, Options{}, func(r *Row) { // an error is as good as rows
			if r.Line <= line {
				t.Fatalf("row %d after %d", r.Line, line)
			}
			line = r.Line
		})
	})
}
