package runfolder

import (
	"path/filepath"

	"github.com/apache/arrow/go/v15/arrow"

	"example.com/dyad/internal/store/arrowipc"
	"example.com/dyad/schemas"
)

// tableFile is an Arrow IPC file being written.
type tableFile struct {
	temp  *tempFile
	arrow *arrowipc.Writer
	rows  int64
}

func (f *Folder) newTableFile(table schemas.Table, name string) (*tableFile, error) {
	temp, err := f.newTempFile(filepath.Join(string(table), name))
	if err != nil {
		return nil, err
	}
	return &tableFile{temp: temp, arrow: arrowipc.NewWriter(temp, Schema(table), f.Compress)}, nil
}

// Schema returns the Arrow schema that this version writes for a table.
func Schema(table schemas.Table) *arrow.Schema { return new(schemas.Batch).Record(table, 0).Schema() }

func (t *tableFile) write(record arrow.Record) error {
	t.rows += record.NumRows()
	return t.arrow.Write(record)
}

func (t *tableFile) publish() (File, error) {
	if err := t.arrow.Close(); err != nil {
		return File{}, err
	}
	sum, err := t.temp.publish()
	return File{t.rows, sum}, err
}
