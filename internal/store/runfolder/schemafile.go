package runfolder

import (
	"errors"
	"io/fs"
	"path/filepath"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"

	"example.com/dyad/internal/store/arrowipc"
	"example.com/dyad/schemas"
)

// updateSchemaFile makes sure that a table's schema file has every column that
// this version writes, since Arrow tools take the table's columns from it. A
// file with more columns stays: a newer worker wrote it, and shares the folder.
func (f *Folder) updateSchemaFile(table schemas.Table) error {
	data, err := f.readFile(filepath.Join(string(table), schemaFile))
	if err != nil && !errors.Is(err, fs.ErrNotExist) && f.InBucket() {
		return err // which says nothing about the file
	}
	if hasColumns(data, Schema(table)) {
		return nil
	}
	file, err := f.newTableFile(table, schemaFile)
	if err != nil {
		return err
	}
	defer file.temp.discard()
	file.temp.replaces = true
	_, err = file.publish()
	return err
}

// hasColumns reports whether an Arrow file can be read and has all the columns of a schema.
func hasColumns(data []byte, want *arrow.Schema) bool {
	reader, err := arrowipc.NewReader(data)
	if err != nil {
		return false
	}
	return !slices.ContainsFunc(want.Fields(), func(field arrow.Field) bool { return !reader.Schema().HasField(field.Name) })
}
