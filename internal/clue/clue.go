// Package clue settles a convention that one value cannot, such as the order
// of day and month, by what all the values of a file have in common.
package clue

// Set holds up to three conventions, a bit for each.
type Set uint8

// Witness is a value, and the line where it stands.
type Witness struct {
	Line int64
	Text string
}

// Found reports whether there is such a value.
func (w Witness) Found() bool { return w.Text != "" }

// Keep makes w the given value, unless it is an earlier one already.
func (w *Witness) Keep(line int64, text []byte) {
	if w.Text == "" {
		*w = Witness{line, string(text)}
	}
}

// Board gathers what the values of a file say about a convention.
type Board struct {
	Line int64 // of the value being read; the reader keeps it up to date

	Doubt   Witness // the first value that could not be read without the convention
	Assumed Witness // the first that was read by the usual convention, though another fits

	fitting [8]Witness // the first that fits just this set
}

// Note records that text makes sense under the conventions in fits and no others.
func (b *Board) Note(fits Set, text []byte) { b.fitting[fits].Keep(b.Line, text) }

// Merge adds the clues of a later part of the file.
func (b *Board) Merge(later *Board) {
	keep := func(w *Witness, other Witness) {
		if !w.Found() {
			*w = other
		}
	}
	keep(&b.Doubt, later.Doubt)
	keep(&b.Assumed, later.Assumed)
	for fits := range b.fitting {
		keep(&b.fitting[fits], later.fitting[fits])
	}
}

// Fits returns those of the candidates that every value allows.
func (b *Board) Fits(candidates Set) Set {
	for fits, w := range b.fitting {
		if w.Found() {
			candidates &= Set(fits)
		}
	}
	return candidates
}

// Conflict returns two values that no one convention fits, the earlier first.
func (b *Board) Conflict() (first, second Witness, found bool) {
	for i, v := range b.fitting {
		for j, w := range b.fitting {
			if i&j == 0 && i != j && v.Found() && w.Found() && v.Line <= w.Line {
				return v, w, true
			}
		}
	}
	return Witness{}, Witness{}, false
}
