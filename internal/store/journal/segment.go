package journal

import (
	"iter"

	"example.com/dyad/internal/store/runfolder"
	"example.com/dyad/schemas"
)

// Segment is a segment as the journal has it.
type Segment struct {
	runfolder.Header
	Checkpoint *Checkpoint // nil unless all its parts are in the journal

	commits []encodedRows // decoded, they would take ten times the memory
}

// HasRows reports whether any rows have been committed to the segment.
func (s *Segment) HasRows() bool { return len(s.commits) > 0 }

// Rows yields the rows of some segments as they were committed. A batch is valid until the next is yielded.
func Rows(segments ...*Segment) iter.Seq[*schemas.Batch] {
	return func(yield func(*schemas.Batch) bool) {
		var rows schemas.Batch
		for _, segment := range segments {
			for _, encoded := range segment.commits {
				_ = encoded.decode(&rows) // [State.Add] has checked them
				if !yield(&rows) {
					return
				}
			}
		}
	}
}

// encodedRows is the fields of a rows entry after its head.
type encodedRows struct {
	version byte
	fields  [][]byte
}

func (e encodedRows) decode(into *schemas.Batch) error {
	if into.Reset(); e.version == 1 {
		return decodeArrowRows(e.fields, into)
	}
	return decodeRows(e.fields, into)
}
