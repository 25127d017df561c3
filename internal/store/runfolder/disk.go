package runfolder

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

// disk is the storage in a local or mounted folder. A file is written in the
// hidden temporary folder, and then renamed into place.
type disk string

func (d disk) path(parts ...string) string { return filepath.Join(string(d), filepath.Join(parts...)) }

func (d disk) read(_ context.Context, name string, use func(io.Reader) error) error {
	file, err := os.Open(d.path(name))
	if err != nil {
		return err
	}
	defer file.Close()
	return use(file)
}

func (d disk) has(_ context.Context, name string) (bool, error) {
	_, err := os.Stat(d.path(name))
	return err == nil, nil
}

func (d disk) list(_ context.Context, dir, prefix, after string) (entries []entry, err error) {
	all, err := os.ReadDir(d.path(dir))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, file := range all {
		if strings.HasPrefix(file.Name(), prefix) && file.Name() > after {
			entries = append(entries, entry{filepath.Join(dir, file.Name()), func() (int64, time.Time, error) {
				info, err := file.Info()
				if err != nil {
					return 0, time.Time{}, err
				}
				return info.Size(), info.ModTime(), nil
			}})
		}
	}
	return entries, nil
}

func (d disk) remove(_ context.Context, name string) error {
	if err := os.Remove(d.path(name)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func (d disk) prepare(f *Folder) error {
	if err := os.MkdirAll(d.path(tempDir), 0o777); err != nil {
		return err
	}
	if f.Kind == Replay { // if two replays start at once, only one succeeds in making this folder
		if err := os.Mkdir(d.path(segmentsDir), 0o777); err != nil {
			return fmt.Errorf("%s is being written by another replay: %w", d, err)
		}
	}
	return nil
}

// probe writes in the temporary folder or, if there is none yet, in the nearest folder that it would be made in.
func (d disk) probe(*Folder) error {
	dir := d.path(tempDir)
	for _, err := os.Lstat(dir); errors.Is(err, fs.ErrNotExist) && dir != filepath.Dir(dir); _, err = os.Lstat(dir) {
		dir = filepath.Dir(dir)
	}
	file, err := os.CreateTemp(dir, probePrefix)
	if err == nil {
		_, err = file.WriteString("\n")
		err = errors.Join(err, file.Close(), os.Remove(file.Name()))
	}
	if err != nil {
		return fmt.Errorf("cannot write in %s: %w; give this user the right and the room to write there, or give --out another folder", dir, err)
	}
	return nil
}

func (d disk) createTemp(name string) (*os.File, error) {
	return os.Create(d.path(tempDir, filepath.Base(name)+"."+rand.Text()))
}

func (d disk) put(t *tempFile) (bool, error) {
	path := d.path(t.name)
	if err := t.step("sync", func() error { return errors.Join(t.direct.flush(), t.file.Sync(), t.file.Close()) }); err != nil {
		return false, err
	}
	if err := t.step("rename", func() error { return rename(t.file.Name(), path) }); err != nil {
		return false, err
	}
	return true, t.step("sync the folder of", func() error { return syncDir(filepath.Dir(path)) })
}

func rename(from, to string) error {
	if err := os.MkdirAll(filepath.Dir(to), 0o777); err != nil {
		return err
	}
	err := os.Rename(from, to)
	if errors.Is(err, fs.ErrNotExist) {
		return ErrSuperseded
	}
	return err
}

func syncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	defer dir.Close()
	// Windows and some network file systems cannot sync a folder.
	if err := dir.Sync(); errors.Is(err, syscall.EIO) || errors.Is(err, syscall.ENOSPC) {
		return err
	}
	return nil
}

// Sweep deletes the temporary files that earlier writers of a stream left on a disk.
func (f *Folder) Sweep(stream int32) {
	if f.InBucket() {
		return
	}
	entries, _ := f.storage.list(f.ctx, tempDir, streamPrefix(stream), "") // a failure only leaves some disk space in use
	for _, e := range entries {
		_ = f.storage.remove(f.ctx, e.name)
	}
}
