package delay

// Weighted is a [Cost] times a positive weight: the cost of one request's waiting.
// Its methods are those of Cost. At weight 1 they give the very same numbers.
type Weighted struct {
	plain           *Cost
	weight, inverse float64
	linear          bool
}

// Times returns the cost multiplied by a weight, which must be above 0.
func (c *Cost) Times(weight float64) Weighted { return Weighted{c, weight, 1 / weight, c.Linear()} }

// Weight returns what the cost is multiplied by.
func (w *Weighted) Weight() float64 { return w.weight }

// Linear reports whether the cost is in proportion to the wait.
func (w *Weighted) Linear() bool { return w.linear }

// Of is [Cost.Of].
func (w *Weighted) Of(seconds float64) float64 { return float64(w.weight * w.plain.Of(seconds)) }

// Inverse is [Cost.Inverse].
func (w *Weighted) Inverse(cost float64) float64 { return w.plain.Inverse(float64(cost * w.inverse)) }

// Expected is [Cost.Expected].
func (w *Weighted) Expected(mean float64) float64 {
	if !w.linear { // tested here, so that the linear case is inlined
		mean = w.plain.expectedCurved(mean)
	}
	return float64(w.weight * mean)
}

// LongestMean is [Cost.LongestMean].
func (w *Weighted) LongestMean(cost float64) float64 {
	return w.plain.LongestMean(float64(cost * w.inverse))
}

// Further is [Cost.Further].
func (w *Weighted) Further(seconds, mean float64) float64 {
	return float64(w.weight * w.plain.Further(seconds, mean))
}
