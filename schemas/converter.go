package schemas

import (
	"iter"

	"github.com/apache/arrow/go/v15/arrow"
)

// Converter makes Arrow records in memory that it reuses. Its zero value is ready for use.
type Converter struct{ memory map[Table]*[]buffers }

// recordBytes is the size at which a converter ends a record. One batch can hold the outcomes of
// all who wait, with their data, and the offsets of a column of text overflow at 2 GiB.
const recordBytes = 32 << 20

// Records is like [Batch.Record], but yields several records for a large table, and none for an empty one.
// Each is valid only until the converter makes another, and must not be released.
func (c *Converter) Records(b *Batch, table Table, stream int32) iter.Seq[arrow.Record] {
	return func(yield func(arrow.Record) bool) {
		if c.memory == nil {
			c.memory = make(map[Table]*[]buffers)
		}
		if c.memory[table] == nil {
			c.memory[table] = new([]buffers)
		}
		for rows, done := b.rows(table), 0; done < rows.count(); {
			record := rows.record(stream, c.memory[table], done, recordBytes)
			done += int(record.NumRows())
			if !yield(record) {
				return
			}
		}
	}
}
