package reject

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"example.com/dyad/schemas"
)

// Tally counts rejects by their kind, so that a message can name the cause of most. Two are of a kind if they
// have one reason, and their details start with one word, which is mostly the field.
type Tally struct {
	Count int64
	kinds []Kind // in the order first seen
}

// Kind is some rejects, with the cause and the position of the first.
type Kind struct {
	Cause
	At    schemas.Position
	Count int64
}

// maxKinds bounds a tally. Further kinds are only in its Count.
const maxKinds = 64

// Add counts a reject.
func (t *Tally) Add(cause *Cause, at schemas.Position) {
	t.Count++
	t.add(Kind{*cause, at, 1})
}

// Merge adds the tally of later rejects.
func (t *Tally) Merge(later *Tally) {
	t.Count += later.Count
	for _, kind := range later.kinds {
		t.add(kind)
	}
}

func (t *Tally) add(kind Kind) {
	subject, _, _ := strings.Cut(kind.Detail, " ")
	i := slices.IndexFunc(t.kinds, func(k Kind) bool {
		other, _, _ := strings.Cut(k.Detail, " ")
		return k.Reason == kind.Reason && other == subject
	})
	if i >= 0 {
		t.kinds[i].Count += kind.Count
	} else if len(t.kinds) < maxKinds {
		t.kinds = append(t.kinds, kind)
	}
}

// Kinds returns the kinds, the commonest first.
func (t *Tally) Kinds() []Kind {
	return slices.SortedStableFunc(slices.Values(t.kinds), func(a, b Kind) int { return cmp.Compare(b.Count, a.Count) })
}

// Commonest returns the first of [Tally.Kinds]. There must be a reject.
func (t *Tally) Commonest() Kind { return t.Kinds()[0] }

// AddRows counts rows of the rejects table.
func (t *Tally) AddRows(rows []schemas.Reject) {
	for i := range rows {
		t.Add(&Cause{rows[i].Reason, rows[i].Detail}, rows[i].Position)
	}
}

// String names the cause of most rejects. There must be one.
func (t *Tally) String() string {
	most := t.Commonest()
	return fmt.Sprintf("%d of the %d rejects are like %v: %s", most.Count, t.Count, most.At, most.Detail)
}
