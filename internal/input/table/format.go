package table

import (
	"archive/zip"
	"bufio"
	"bytes"
	"errors"
	"io"

	"example.com/dyad/internal/input/xlsx"
	"example.com/dyad/internal/store/arrowipc"
)

// content is a source whose format is known.
type content struct {
	format      string // one of Formats, zip or tar; empty for text
	compression string // "gzip ", "zstd " or empty

	stream *bufio.Reader     // for text, Avro and tar
	file   *io.SectionReader // for Parquet and Arrow; if compressed, it must first be copied from stream
	zip    *zip.Reader       // for zip and xlsx
}

// recognize removes any compression, and tells the format by the first bytes, since a file's
// name may be wrong and standard input has none. What must be closed is added to t.
func (s *Source) recognize(t *Table) (c content, err error) {
	if c.file, err = s.open(t); err != nil {
		return c, err
	}
	read := &countingReader{r: c.file}
	t.progress = func() float64 { return float64(read.n.Load()) / float64(max(1, s.Size)) }
	if c.stream, c.compression, err = s.decompress(read, t); err != nil {
		return c, err
	}
	start, err := c.stream.Peek(512)
	if err != nil && !errors.Is(err, io.EOF) {
		return c, err
	}
	if c.format, err = binaryFormat(start); err != nil || c.format != "zip" {
		return c, err
	}
	if c.compression != "" {
		if c.file, err = t.copyToDisk(c.stream); err != nil {
			return c, err
		}
	}
	switch c.zip, err = openZip(c.file); {
	case err != nil:
	case zipPart(c.zip, xlsx.MainPart) != nil:
		c.format = "xlsx"
	case zipPart(c.zip, "xl/workbook.bin") != nil, zipPart(c.zip, "META-INF/manifest.xml") != nil && zipPart(c.zip, "content.xml") != nil:
		err = errors.New("this is an .xlsb or OpenDocument file; save it as .xlsx or CSV")
	}
	return c, err
}

// unsupportedFormats maps the first bytes of formats that are not read to a message with the remedy.
var unsupportedFormats = map[string]string{
	"\xd0\xcf\x11\xe0":  "this is an old Excel workbook, or one with a password; save it as CSV, or as .xlsx without a password",
	"BZh91AY":           "bzip2 is not read; unpack the file, or use gzip or zstd",
	"\xfd7zXZ":          "xz is not read; unpack the file, or use gzip or zstd",
	"\x04\x22\x4d\x18":  "LZ4 is not read; unpack the file, or use gzip or zstd",
	"7z\xbc\xaf":        "7z is not read; unpack the archive, or use zip or tar",
	"Rar!\x1a":          "RAR is not read; unpack the archive, or use zip or tar",
	"\x1f\x8b":          "the file is compressed twice; unpack it once",
	"SQLite format 3":   "this is an SQLite database; export the table as CSV",
	"PARE\x15":          "encrypted Parquet is not read; write the file without encryption",
	"FEA1":              "Feather version 1 is not read; write version 2, which is Arrow IPC",
	"version https://g": "this is a Git LFS pointer; fetch the file with git lfs pull",
}

// binaryFormat recognises a binary format by its first bytes, and returns "" for text.
func binaryFormat(start []byte) (string, error) {
	has := func(offset int, magic string) bool {
		return bytes.HasPrefix(start[min(offset, len(start)):], []byte(magic))
	}
	const tarMagic = 257 // after the name of the first member, which may look like anything
	switch {
	case len(start) == 0:
		return "", ErrEmpty
	case has(0, "PK\x03\x04"), has(0, "PK\x05\x06"):
		return "zip", nil
	case has(tarMagic, "ustar\x0000"), has(tarMagic, "ustar  \x00"):
		return "tar", nil
	case has(0, "PAR1") && (len(start) == 4 || start[4] < ' '):
		return "parquet", nil
	case has(0, arrowipc.Magic), has(0, "\xff\xff\xff\xff"):
		return "arrow", nil
	case has(0, avroMagic):
		return "avro", nil
	}
	for prefix, remedy := range unsupportedFormats {
		if has(0, prefix) {
			return "", errors.New(remedy)
		}
	}
	return "", nil
}
