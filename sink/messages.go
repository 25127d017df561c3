package sink

import (
	"iter"

	"example.com/dyad/schemas"
)

// Messages yields the key and the JSON value of a message on the outcome topic
// for each match and each unmatched request, in time order. A value is valid
// until the next is yielded.
func Messages(rows *schemas.Batch) iter.Seq2[string, []byte] {
	return func(yield func(pool string, value []byte) bool) {
		var pool string
		var value []byte
		for matches, unmatched := rows.Matches, rows.Unmatched; len(matches)+len(unmatched) > 0; {
			if len(unmatched) == 0 || len(matches) > 0 && matches[0].MatchedAt <= unmatched[0].LeftAt {
				pool, value, matches = matches[0].Pool, matches[0].AppendJSON(value[:0]), matches[1:]
			} else {
				pool, value, unmatched = unmatched[0].Pool, unmatched[0].AppendJSON(value[:0]), unmatched[1:]
			}
			if !yield(pool, value) {
				return
			}
		}
	}
}
