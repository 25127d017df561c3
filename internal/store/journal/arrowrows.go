package journal

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/apache/arrow/go/v15/arrow/ipc"

	"example.com/dyad/schemas"
)

// arrowTables are the tables of version 1, in the order of an entry's fields.
var arrowTables = []schemas.Table{schemas.EventsTable, schemas.MatchesTable, schemas.UnmatchedTable, schemas.RejectsTable, schemas.RadiiTable}

// decodeArrowRows reads the rows of version 1. Each field is an Arrow IPC stream, or empty if its table has no rows.
func decodeArrowRows(fields [][]byte, rows *schemas.Batch) error {
	if len(fields) != len(arrowTables) {
		return fmt.Errorf("it has %d tables", len(fields))
	}
	for i, field := range fields {
		if len(field) == 0 {
			continue
		}
		reader, err := ipc.NewReader(bytes.NewReader(field))
		if err != nil {
			return err
		}
		for err == nil && reader.Next() {
			err = rows.AppendRecord(arrowTables[i], reader.Record())
		}
		if err := errors.Join(err, reader.Err()); err != nil {
			return err
		}
	}
	return nil
}
