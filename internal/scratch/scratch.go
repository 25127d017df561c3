// Package scratch makes temporary files that do not outlive the process.
package scratch

import (
	"errors"
	"fmt"
	"os"
)

// File is a temporary file. Where the system allows it the file has no name,
// so its space is freed even if the process is killed.
type File struct {
	*os.File
	named bool
}

// New creates a file in the system's temporary folder.
func New() (*File, error) {
	f, err := os.CreateTemp("", "dyad-*")
	if err != nil {
		return nil, Explain(err)
	}
	return &File{f, os.Remove(f.Name()) != nil}, nil
}

// Close frees the file's space.
func (f *File) Close() error {
	err := f.File.Close()
	if f.named {
		err = errors.Join(err, os.Remove(f.Name()))
	}
	return err
}

// Explain adds the way out to an error in writing a temporary file.
func Explain(err error) error {
	return fmt.Errorf("temporary file: %w; set TMPDIR to a folder with room for a copy of the log", err)
}
