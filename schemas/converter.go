package schemas

import "github.com/apache/arrow/go/v15/arrow"

// Converter makes Arrow records in memory that it reuses. Its zero value is ready for use.
type Converter struct{ tables map[Table]*converted }

// converted is what a converter keeps of one table.
type converted struct {
	memory []buffers
	last   arrow.Record
}

// Record is like [Batch.Record], but its result is valid only until the next call, and must not be released.
func (c *Converter) Record(b *Batch, table Table, stream int32) arrow.Record {
	if c.tables == nil {
		c.tables = make(map[Table]*converted)
	}
	if c.tables[table] == nil {
		c.tables[table] = new(converted)
	}
	t, rows := c.tables[table], b.rows(table)
	if t.last == nil || t.last.NumRows() > 0 || rows.count() > 0 { // most tables are empty in every batch
		t.last = rows.record(stream, &t.memory)
	}
	return t.last
}
