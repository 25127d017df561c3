package runfolder

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"os"
	"syscall"

	"example.com/dyad/internal/store/bucket"
)

// ErrSuperseded means that an unfinished file was deleted by [Folder.Sweep],
// because its stream has a new writer.
var ErrSuperseded = errors.New("another worker has taken over these files")

// DiskError is a failure to write the run folder or, if that is in a bucket, a temporary file for it.
type DiskError struct {
	Path string
	Err  error
}

func (e *DiskError) Error() string {
	if bucket.IsURL(e.Path) {
		return fmt.Sprintf("cannot write a temporary file for %s: %v; set TMPDIR to a writable folder with room", e.Path, e.Err)
	}
	if errors.Is(e.Err, syscall.ENOSPC) || errors.Is(e.Err, syscall.EDQUOT) {
		return fmt.Sprintf("cannot write %s: the disk is full (%v); free some space, or give --out another disk", e.Path, e.Err)
	}
	return fmt.Sprintf("cannot write %s: %v", e.Path, e.Err)
}

func (e *DiskError) Unwrap() error { return e.Err }

// tempFile is a file that gets its name only once it is whole, so that readers see all of it or nothing.
type tempFile struct {
	folder *Folder
	name   string // that it will have, relative to the run folder
	file   *os.File
	direct *directWriter // of file; nil if that is only to be uploaded
	size   int64
	sum    hash.Hash

	replaces bool // publish overwrites a file of the same name
}

// fault returns the error, if any, with which the folder's Fault prevents a step.
func (f *Folder) fault(step, name string) error {
	if f.Fault != nil {
		if err := f.Fault(step + " " + name); err != nil {
			return &DiskError{f.path(name), err}
		}
	}
	return nil
}

// step carries out one change to the disk, unless the folder's Fault prevents it.
func (t *tempFile) step(name string, change func() error) error {
	if err := t.folder.fault(name, t.name); err != nil {
		return err
	}
	if err := change(); err != nil {
		return &DiskError{t.folder.path(t.name), err}
	}
	return nil
}

func (f *Folder) newTempFile(name string) (*tempFile, error) {
	t := &tempFile{folder: f, name: name, sum: sha256.New()}
	return t, t.step("create", func() (err error) {
		t.file, err = f.storage.createTemp(name)
		if !f.InBucket() {
			t.direct = &directWriter{file: t.file}
		}
		return err
	})
}

func (t *tempFile) Write(data []byte) (int, error) {
	t.sum.Write(data)
	t.size += int64(len(data))
	err := t.step("write", func() error {
		if t.direct != nil {
			return t.direct.write(data)
		}
		_, err := t.file.Write(data)
		return err
	})
	if err != nil {
		return 0, err
	}
	return len(data), nil
}

func (t *tempFile) checksum() string { return hex.EncodeToString(t.sum.Sum(nil)) }

// publish gives the file its name, and returns the checksum of the file that then has it.
// Unless replaces is set, an existing file stays. It holds the same rows, from a worker
// that stopped before it wrote the manifest, or from an upload whose answer was lost.
func (t *tempFile) publish() (sum string, err error) {
	exists := false
	if !t.replaces {
		if exists, err = t.folder.has(t.name); err != nil {
			return "", err
		}
	}
	if !exists {
		if won, err := t.folder.storage.put(t); err != nil || won {
			return t.checksum(), err
		}
	}
	err = t.folder.storage.read(t.folder.ctx, t.name, func(content io.Reader) error {
		winner := sha256.New()
		_, err := io.Copy(winner, content)
		sum = hex.EncodeToString(winner.Sum(nil))
		return err
	})
	return sum, err
}

func (t *tempFile) discard() {
	_ = t.file.Close()
	_ = os.Remove(t.file.Name())
}

func checksum(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

// writeFile writes a whole file, unless one of that name exists.
func (f *Folder) writeFile(name string, data []byte) error {
	if exists, err := f.has(name); err != nil || exists {
		return err
	}
	t, err := f.newTempFile(name)
	if err != nil {
		return err
	}
	defer t.discard()
	if _, err := t.Write(data); err != nil {
		return err
	}
	_, err = t.publish()
	return err
}
