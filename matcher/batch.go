package matcher

import (
	"time"

	"example.com/dyad/internal/model/rates"
	"example.com/dyad/schemas"
)

// batchPolicy is the usual matchmaker: at each tick, the best matching among
// pairs within a reach that widens with waiting. Ticks at which no pair is
// within reach are skipped, which changes nothing.
type batchPolicy struct {
	widening
	tick time.Duration
}

func newBatch(c Policy, _ *rates.Known) policy {
	return &batchPolicy{widening{start: c.Start, growth: c.Growth}, c.Tick}
}

func (b *batchPolicy) decide(r *request) { b.look(r, r.pending) }

func (b *batchPolicy) updated(r *request) { b.look(r, false) }

// look schedules r's next tick, or holds it. For an event, this instant's tick has passed.
func (b *batchPolicy) look(r *request, byTimer bool) {
	p, now := r.pool, r.pool.engine.clock
	r.setRadius(b.start)
	r.leaveWhenWaitCostsPenalty()
	best := p.best(r, &b.widening)
	due := p.dueAt(best)
	if !byTimer {
		due = max(due, now+1)
	}
	due = roundUp(due, b.tick)
	if due > now {
		r.wait(due, noPair)
		return
	}
	// If r is not matched, its timer is still due and it looks again.
	p.pairUp([]*request{r}, withinReach{&b.widening}, b.reach, 1, schemas.Tick)
}

// withinReach takes the nearest partners that a request reaches now.
type withinReach struct{ policy *widening }

func (w withinReach) reachGrowth(r *request, _ float64) (perSecond, seconds float64) {
	return w.policy.reachGrowth(r, 0)
}

// rank accepts only a partner that is due now.
func (w withinReach) rank(r *request, c candidate, _ float64) float64 { return w.policy.rank(r, c, 0) }
