package rates

import (
	"example.com/dyad/internal/model/kdtree"
	"example.com/dyad/internal/model/market"
	"example.com/dyad/internal/model/space"
)

// sample is an arrival that a forecast rests on. Its Reach and its Payload are the value and the pressure that it had.
type sample struct {
	*kdtree.Item
	key  float64 // the smallest radius that would count it, by distance and by age
	cost float64 // of its distance
}

// before reports whether s is the nearer, or else the newer.
func (s *sample) before(other *sample) bool {
	return s.key < other.key || s.key == other.key && s.Seq > other.Seq
}

// sampleSearch finds the sampleSize best samples. It collects more, and sorts them only now and then.
type sampleSearch struct {
	lookBack
	found  [mostOrdered]sample
	sorted [mostOrdered]sample
	count  int
	rough  roughOrder

	// Only an arrival that comes before one with these matters.
	worstKey float64
	worstSeq int64
}

// find returns the best samples whose keys are at most highest, best first.
func (w *sampleSearch) find(m *market.Market, r *Request, pace *reading, highest float64) []sample {
	hint := r.Own.Hint(r.At)
	for guess := range guesses(*hint*1.2, highest) { // it rests on more arrivals than a radius, so it varies less
		w.start(m, r, pace, sampleWindows, guess)
		w.count, w.worstKey, w.worstSeq = 0, guess, -1
		for _, tree := range r.Sources {
			tree.Search(&w.query, w)
		}
		if w.count >= sampleSize {
			break
		}
	}
	w.keepBest()
	remember(hint, w.worstKey)
	return w.sorted[:w.count]
}

func (w *sampleSearch) matters(key float64, seq int64) bool {
	return key < w.worstKey || key == w.worstKey && seq > w.worstSeq
}

func (w *sampleSearch) Wants(distance float64, all *kdtree.Summary) bool {
	return w.market.Within(distance) && w.matters(w.key(distance, all.Newest), all.Last)
}

func (w *sampleSearch) Visit(items []kdtree.Item, hits []space.Hit) {
	keys, count := w.keysOf(items, hits), w.count
	for i, hit := range hits {
		item, distance := &items[hit.Index], hit.Distance
		if w.matters(keys[i], item.Seq) && (w.filter == nil || w.filter.Admits(item, distance)) {
			w.found[count] = sample{item, keys[i], w.market.ConnectionCost(distance)}
			count++
		}
	}
	if w.count = count; count >= 2*sampleSize {
		w.keepBest()
		copy(w.found[:], w.sorted[:w.count])
		w.narrow(w.worstKey)
	}
}

// keepBest sorts what has been found, and drops all beyond sampleSize.
func (w *sampleSearch) keepBest() {
	for i := range w.found[:w.count] {
		w.rough.set(i, w.found[i].key)
	}
	for at, i := range w.rough.of(w.count) {
		s := &w.found[i]
		for ; at > 0 && s.before(&w.sorted[at-1]); at-- {
			w.sorted[at] = w.sorted[at-1]
		}
		w.sorted[at] = *s
	}
	if w.count >= sampleSize {
		worst := &w.sorted[sampleSize-1]
		w.count, w.worstKey, w.worstSeq = sampleSize, worst.key, worst.Seq
	}
}
