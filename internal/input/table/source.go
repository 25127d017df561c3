package table

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"example.com/dyad/internal/input/spill"
)

// Source is a file that can be read more than once, which deciding its date order or
// decimal mark may require. A regular file is not kept open between readings.
type Source struct {
	Size int64 // in bytes, as stored

	path string
	copy *spill.File // the content of a pipe or reader, which can be read only once

	// Of an archive that is unpacked.
	members  []Member
	unpacked *spill.File

	// Of a member.
	archive *Source
	section *io.SectionReader // of archive.unpacked

	mutex    sync.Mutex // a member uses its archive's
	expanded int64      // the most that any reading has decompressed
	charged  int64      // the sum of expanded over the source and its members
}

// FromFile returns the source at path. A pipe is copied to a temporary file.
func FromFile(ctx context.Context, path string) (*Source, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if info.Mode().IsRegular() {
		return &Source{Size: info.Size(), path: path}, nil
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return FromReader(ctx, f)
}

// FromReader copies r to a temporary file.
func FromReader(ctx context.Context, r io.Reader) (*Source, error) {
	file, err := spill.NewFile()
	if err != nil {
		return nil, err
	}
	// A read of standard input cannot be interrupted, so if ctx ends, the goroutine is abandoned.
	s := &Source{copy: file}
	copied := make(chan error, 1)
	go func() {
		var err error
		s.Size, err = io.Copy(file, r)
		copied <- err
	}()
	select {
	case err = <-copied:
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return s, nil
}

// Close removes the source's temporary files. It may be called again.
func (s *Source) Close() (err error) {
	for _, file := range []*spill.File{s.copy, s.unpacked} {
		if file != nil {
			err = errors.Join(err, file.Close())
		}
	}
	s.copy, s.unpacked = nil, nil
	return err
}

// open returns the stored bytes. It stops at Size, so a file that is still growing
// gives the same rows each time.
func (s *Source) open(t *Table) (*io.SectionReader, error) {
	if s.section != nil {
		return io.NewSectionReader(s.section, 0, s.Size), nil
	}
	if s.copy != nil {
		return io.NewSectionReader(s.copy, 0, s.Size), nil
	}
	f, err := os.Open(s.path)
	if err != nil {
		return nil, err
	}
	t.closers = append(t.closers, f)
	return io.NewSectionReader(f, 0, s.Size), nil
}

// copyToDisk gives a binary format the random access that it needs.
func (t *Table) copyToDisk(r io.Reader) (*io.SectionReader, error) {
	s, err := FromReader(context.Background(), r)
	if err != nil {
		return nil, err
	}
	t.closers = append(t.closers, s)
	return s.open(t)
}

type countingReader struct {
	r io.Reader
	n atomic.Int64
}

func (c *countingReader) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.n.Add(int64(n))
	return n, err
}

// Real logs shrink 3 to 30 times. What expands far more would only fill the disk.
const (
	freeExpansion = 256 << 20
	maxExpansion  = 200
	maxZstdWindow = 128 << 20 // as in the zstd command
)

func expansionLimit(stored int64) int64 { return max(freeExpansion, maxExpansion*stored) }

// decompress returns the content of stored, decompressed if need be. The name is
// "gzip ", "zstd " or empty, to be put before the format's name.
func (s *Source) decompress(stored io.Reader, t *Table) (content *bufio.Reader, name string, err error) {
	content = bufio.NewReaderSize(stored, 64<<10)
	magic, _ := content.Peek(4) // an error comes again with the next read
	var r io.ReadCloser
	switch {
	case bytes.HasPrefix(magic, []byte("\x1f\x8b")):
		name = "gzip "
		r, err = gzip.NewReader(content)
	case string(magic) == "\x28\xb5\x2f\xfd" || string(magic) == "\x50\x2a\x4d\x18": // pzstd starts with a frame to skip
		name = "zstd "
		var d *zstd.Decoder
		if d, err = zstd.NewReader(content, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow)); err == nil {
			r = d.IOReadCloser()
		}
	default:
		return content, "", nil
	}
	if err != nil {
		return nil, "", damaged(name+"data", err)
	}
	t.closers = append(t.closers, r)
	return bufio.NewReader(&expansion{r: r, what: name + "data", source: s, total: new(int64)}), name, nil
}

// expandTo fails if a reading that has decompressed n bytes is beyond expansionLimit. The
// members of an archive share its limit, so that compression within compression gains nothing.
func (s *Source) expandTo(n int64, what string) error {
	whole := cmp.Or(s.archive, s)
	whole.mutex.Lock()
	defer whole.mutex.Unlock()
	whole.charged += max(0, n-s.expanded)
	s.expanded = max(s.expanded, n)
	if whole.charged > expansionLimit(whole.Size) {
		remedy := "unpack it first"
		if what == "workbook" || what == "Avro file" {
			remedy = "export it as CSV"
		}
		return explained(fmt.Sprintf("the %s expands more than %d times, which is the limit beyond %d MiB; if it is a real log, %s",
			what, maxExpansion, freeExpansion>>20, remedy))
	}
	return nil
}

// expansion reads decompressed data, within the limit of its source.
type expansion struct {
	r      io.Reader
	what   string
	source *Source
	total  *int64 // read so far, by this and the expansions before it in the same reading
}

func (e *expansion) Read(p []byte) (int, error) {
	n, err := e.r.Read(p)
	*e.total += int64(n)
	if err := e.source.expandTo(*e.total, e.what); err != nil {
		return 0, err
	}
	if err != nil && err != io.EOF { //nolint:errorlint // a Reader returns io.EOF itself
		err = damaged(e.what, err)
	}
	return n, err
}

// explained is an error that already gives the cause and the remedy, which the layers above it keep.
type explained string

func (e explained) Error() string { return string(e) }

// damaged returns the error for a corrupt file. It does not wrap the cause, so that
// an early io.EOF cannot pass for the end of the data.
func damaged(what string, cause any) error {
	if err, ok := cause.(error); ok {
		if inner, ok := errors.AsType[explained](err); ok {
			return inner
		}
	}
	return explained(fmt.Sprintf("the %s is damaged or cut short (%v); copy or export it again", what, cause))
}
