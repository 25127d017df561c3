package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"example.com/dyad/internal/input/values"
)

// MaxRecord is the size in bytes of the largest record.
const MaxRecord = 1 << 20

// ErrTooLarge is the [Row.Err] of a record beyond MaxRecord.
var ErrTooLarge = errors.New("the record is larger than the limit of 1 MiB")

// ErrEmpty means that a file has no content, not even a header.
var ErrEmpty = errors.New("the file is empty")

// Formats are the values of [Options.Format].
var Formats = []string{"csv", "tsv", "json", "jsonl", "parquet", "arrow", "avro", "xlsx"}

// Options override detection. Whatever is empty is detected.
type Options struct {
	Format    string   // one of Formats
	Encoding  string   // of text without a byte-order mark
	Delimiter byte     // a space stands for any run of spaces and tabs
	Sheet     string   // of a workbook: its name, or its number from 1
	Columns   []string // the names of the columns, if the file has no header

	// IsHeader, unless nil, tells the header of a CSV file from the titles above it.
	IsHeader func(names []string) bool

	// Constants, unless nil, returns the columns to add to a file that has these of its own.
	Constants func(own []string) []Constant
}

// Constant is a column with the same value in every row, as the folder pool=chess gives.
type Constant struct{ Name, Value string }

// Row is one record. It is valid only during the call that it is passed to.
type Row struct {
	Line  int64        // the line where it starts; in a JSON array or binary file, its number from 1
	Raw   []byte       // its text
	Cells []values.Raw // one for each column; nil in JSON, where each record has its own fields
	Err   error        // why it could not be split into cells; the other rows are still good
}

// A Block visits consecutive rows. It may be called once, on any goroutine.
type Block func(visit func(*Row))

// Table is an open file.
type Table struct {
	Format    string   // for people: "CSV", "gzip JSON Lines"
	Columns   []string // nil in JSON; a nested field has its dotted path
	Delimiter byte     // of CSV

	next     func() (Block, error)
	progress func() float64
	columnar *columnar
	text     *textWindow
	closers  []io.Closer
}

// Next returns the next block of rows, or io.EOF at the end of the file. No other error wraps io.EOF.
func (t *Table) Next() (Block, error) { return t.next() }

// Select promises that only these columns will be used, so that a columnar file can
// skip the rest. Call it before Next.
func (t *Table) Select(columns []int) {
	if t.columnar != nil {
		t.columnar.selected = columns
	}
}

// Progress returns the share of the file that has been read, from 0 to 1.
func (t *Table) Progress() float64 { return t.progress() }

// RepairWarning goes with the count of [Table.Repaired].
const RepairWarning = "bytes that are not UTF-8 were read as Windows-1252; if names look wrong, set input.encoding"

// Repaired counts the bytes that were not UTF-8 and were read as Windows-1252.
func (t *Table) Repaired() int64 {
	if t.text == nil {
		return 0
	}
	return t.text.repaired.Load()
}

// Close releases the file. Blocks stay valid.
func (t *Table) Close() (err error) {
	if x := t.text; x != nil && x.window != nil {
		windows.Put(x.window)
		x.window, x.unread = nil, nil
	}
	for _, c := range slices.Backward(t.closers) {
		err = errors.Join(err, c.Close())
	}
	return err
}

// Open starts to read the source from its beginning. The format is recognised by the
// content, since a file's name may be wrong and standard input has none.
func (s *Source) Open(o Options) (_ *Table, err error) {
	t := &Table{}
	defer func() {
		if err != nil {
			_ = t.Close() // nothing was written
		}
	}()
	file, err := s.open(t)
	if err != nil {
		return nil, err
	}
	read := &countingReader{r: file}
	t.progress = func() float64 { return float64(read.n.Load()) / float64(max(1, file.Size())) }
	content, compression, err := decompress(read, t)
	if err != nil {
		return nil, err
	}
	magic, err := content.Peek(16)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}

	format, err := binaryFormat(magic, o.Format)
	if err == nil && format != "" && compression != "" {
		file, err = t.copyToDisk(content)
	}
	switch {
	case err != nil:
	case format == "parquet":
		err = t.openColumnar("Parquet", file, openParquet)
	case format == "arrow":
		err = t.openColumnar("Arrow", file, openArrow)
	default:
		err = t.openText(content, o)
	}
	t.Format = compression + t.Format
	return t, err
}

// unsupportedFormats maps the first bytes of formats that are not read to a message with the remedy.
var unsupportedFormats = map[string]string{
	"PK\x03\x04":        "this is a ZIP archive or an Excel workbook; unpack it, or save the sheet as CSV",
	"\xd0\xcf\x11\xe0":  "this is an old Excel workbook; save the sheet as CSV",
	"BZh91AY":           "bzip2 is not read; unpack the file, or use gzip or zstd",
	"\xfd7zXZ":          "xz is not read; unpack the file, or use gzip or zstd",
	"\x04\x22\x4d\x18":  "LZ4 is not read; unpack the file, or use gzip or zstd",
	"\x1f\x8b":          "the file is compressed twice; unpack it once",
	"Obj\x01":           "Avro is read from Kafka only; convert the file to Parquet or JSON Lines",
	"SQLite format 3":   "this is an SQLite database; export the table as CSV",
	"PARE\x15":          "encrypted Parquet is not read; write the file without encryption",
	"FEA1":              "Feather version 1 is not read; write version 2, which is Arrow IPC",
	"version https://g": "this is a Git LFS pointer; fetch the file with git lfs pull",
}

// binaryFormat recognises a binary format by its first bytes, and returns "" for
// text. It fails if the format is unsupported, or is not the stated one.
func binaryFormat(magic []byte, stated string) (string, error) {
	format := ""
	switch {
	case len(magic) == 0:
		return "", ErrEmpty
	case bytes.HasPrefix(magic, []byte("PAR1")) && (len(magic) == 4 || magic[4] < ' '):
		format = "parquet"
	case bytes.HasPrefix(magic, []byte(arrowMagic)), bytes.HasPrefix(magic, []byte("\xff\xff\xff\xff")):
		format = "arrow"
	}
	for prefix, remedy := range unsupportedFormats {
		if bytes.HasPrefix(magic, []byte(prefix[:min(len(prefix), 16)])) {
			return "", errors.New(remedy)
		}
	}
	if stated != "" && stated != format && (format != "" || stated == "parquet" || stated == "arrow") {
		return "", fmt.Errorf("input.format is %s, but the file does not begin as that format does; leave it unset to detect the format", stated)
	}
	return format, nil
}
