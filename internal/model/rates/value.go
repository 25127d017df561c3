package rates

import (
	"example.com/dyad/internal/model/delay"
)

// Forecast is what a request can expect if it waits for the arrivals that are
// worth waiting for.
//
// Its value v solves Σ rate(y) max(0, v + v(y) - d(y)) = 1 over the places y:
// a second of waiting costs what it is expected to gain. Put another way, v is
// the wait for the first good arrival, plus its distance, less its own value.
type Forecast struct {
	wait float64 // the mean, in seconds
	cost float64 // the mean distance, in seconds, less the trusted share of the arrival's value
	// trust is the share of v(y) that is taken from y's own estimate. For the rest, v stands in.
	trust float64

	near neighbourhood
}

// neighbourhood is the ball around a request that its forecast was made from.
type neighbourhood struct {
	radius   float64 // in seconds of waiting
	rate     float64 // of the partners that arrive in it, a second; 0 if that is unknown
	pressure float64 // the mean that those partners had on arrival; see [History.Queue]
}

// learnedTrust damps the noise that learned values pass on to their neighbours.
const learnedTrust = 2.0 / 3

// Value returns what a request that has waited so long expects to pay from now on.
func (p Forecast) Value(f *delay.Weighted, waited float64) float64 {
	return max(0, (f.Further(waited, p.wait)+p.cost)/(2-p.trust))
}

// Wait returns the mean seconds until an arrival that is worth waiting for.
func (p Forecast) Wait() float64 { return p.wait }

// offer is a stream of arrivals that a request might wait for.
type offer struct {
	cost float64 // as in Forecast
	rate float64
}

// sortOffers puts the cheapest first. They are few and nearly in order already, which suits insertion.
func sortOffers(offers []offer) {
	for i, o := range offers {
		for ; i > 0 && o.cost < offers[i-1].cost; i-- {
			offers[i] = offers[i-1]
		}
		offers[i] = o
	}
}

// bestForecast accepts offers, cheapest first, for as long as that pays. With
// none, a request expects to wait for the longest time.
func bestForecast(f *delay.Weighted, offers []offer, longest, trust float64) Forecast {
	bestWait, bestCost, least := longest, 0.0, f.Expected(longest)
	rate, costs := 0.0, 0.0
	for _, o := range offers {
		if o.cost >= least {
			break
		}
		rate, costs = rate+o.rate, costs+float64(o.rate*o.cost)
		wait, cost := 1/rate, costs/rate
		if total := f.Expected(wait) + cost; total < least {
			bestWait, bestCost, least = wait, cost, total
		}
	}
	return Forecast{wait: bestWait, cost: bestCost, trust: trust}
}

// A learned forecast rests on so many arrivals, from a window of so many times
// the wait that their distance is worth. Half or twice either number changes
// the cost on the real logs by about a percent.
const (
	sampleSize    = 24
	sampleWindows = 10
)

// Forecast takes the arrivals nearest in place and time to stand for those to
// come. The Reach of each is its value without pressure. It also returns their window in seconds.
func (h *History) Forecast(r *Request) (Forecast, float64) {
	pace := h.paceFor(r)
	f := r.Delay
	// A request never expects to wait longer than the pool has been watched, or than a few steps of coarse time.
	span := h.span(r, &pace)
	longest := max(span, 4*pace.rounding)
	w := &h.buffers.samples
	samples, window := w.find(h.market, r, &pace, 2*f.Expected(longest)), span
	if len(samples) == sampleSize {
		oldest := pace.clock
		for i := range samples {
			oldest = min(oldest, samples[i].Time)
		}
		window = pace.age(oldest)
	}
	if window == 0 {
		return Forecast{}, 0
	}

	unsorted := &h.buffers.unsorted
	near := neighbourhood{rate: float64(len(samples)+1) / window}
	// A value is about half the key of the last sample. One far above that dates from a slower pace.
	plausible := 0.7 * w.worstKey
	weights := 0.0
	for i := range samples {
		s := &samples[i]
		cost := h.market.ConnectionCost(s.distance)
		fresh := larger(0, 1-pace.age(s.Time)/window)
		// The newest counts three times as much as the oldest.
		unsorted[i] = offer{cost - float64(learnedTrust*smaller(s.Reach, plausible)), (0.5 + fresh) / window}
		w.rough.set(i, unsorted[i].cost)
		// Queues change faster than rates do, so for the pressure the newest count far more.
		weight := float64(fresh * fresh * fresh * fresh)
		near.pressure, weights = near.pressure+float64(weight*float64(s.Payload)), weights+weight
		near.radius = larger(near.radius, cost)
	}
	near.pressure /= max(weights, 0.5) // so that old samples alone fade to no pressure
	offers := h.buffers.offers[:0]
	for _, i := range w.rough.least(sampleSize, len(samples)) {
		offers = append(offers, unsorted[i])
	}
	sortOffers(offers)
	if pace.rounding > 0 {
		waitForSteps(offers, pace.rounding)
	}
	forecast := bestForecast(f, offers, longest, learnedTrust)
	forecast.near = near
	return forecast, window
}

// waitForSteps lowers the rates of sorted offers to allow for times that are
// rounded to a step. Nobody comes before the next step, and however many come then, a
// request takes only the best. So a step is added to every expected wait. The step counts
// a quarter more, which did best on logs with coarse times.
func waitForSteps(offers []offer, step float64) {
	rate, before := 0.0, 0.0
	for i := range offers {
		rate += offers[i].rate
		effective := 1 / (1/rate + float64(1.25*step))
		offers[i].rate, before = effective-before, effective
	}
}
