package matcher

import (
	"example.com/dyad/internal/model/estimate"
	"example.com/dyad/internal/model/rates"
	"example.com/dyad/schemas"
)

// radiusPolicy is Algorithm 2 of the paper, with the clearing rule of section 8.
// No two compatible requests that wait have overlapping balls.
type radiusPolicy struct{}

func newRadius(Policy, *rates.Known) policy { return radiusPolicy{} }

// The two cases of Algorithm 2, in their order.
const (
	rankInside  = iota // line 5: r lies in the partner's ball
	rankOverlap        // line 7: their balls meet
)

func (radiusPolicy) reach(r *request) float64 { return r.radius }

func (radiusPolicy) outlook(r *request) estimate.Outlook {
	return estimate.Outlook{Wait: r.delay.Inverse(r.radius)}
}

// Algorithm 2 takes requests one at a time, and decide recomputes the radius.
func (radiusPolicy) refreshTogether(waiting []*request) { wakeNow(waiting) }

func (radiusPolicy) outlastsLog() bool { return false }

func (radiusPolicy) reachGrowth(*request, float64) (perSecond, seconds float64) { return 0, 0 }

func (radiusPolicy) rank(r *request, c candidate, _ float64) float64 {
	if c.cost <= c.radius {
		return rankInside
	}
	return rankIf(c.cost <= c.radius+r.radius && !isCleared(r), rankOverlap)
}

// isCleared is the test of section 8: the penalty is cheaper than waiting.
func isCleared(r *request) bool { return r.class.terms.ClearEarly && r.radius >= r.class.terms.Penalty }

// refresh computes r's radius and schedules the next time: when r has waited
// twice as long as the radius promised.
func (radiusPolicy) refresh(r *request) {
	p := r.pool
	r.setRadius(p.radiusOf(r))
	r.drift = 0
	p.recordRadius(r)
	if p.settings.known != nil {
		r.refreshAt = never
		return
	}
	promised := r.delay.Inverse(r.radius)
	r.refreshAt = p.nextRefresh(r, 2*promised)
	if !r.pending {
		p.learn(r, rates.Arrival{Value: r.radius, Window: rates.Evidence * promised})
	}
}

func (policy radiusPolicy) decide(r *request) {
	p := r.pool
	if !r.pending {
		p.observeArrival()
	}
	policy.refresh(r)
	policy.look(r, schemas.Refresh)
}

func (policy radiusPolicy) updated(r *request) {
	if r.refreshAt <= r.pool.engine.clock {
		policy.refresh(r)
	}
	policy.look(r, schemas.Moved)
}

// look decides by r's radius as it is. The reason is that of a match, if r has been waiting.
func (policy radiusPolicy) look(r *request, reason schemas.Reason) {
	p := r.pool
	best := p.best(r, policy)
	switch {
	case best.found() && r.pending:
		p.match(r, best.request, best.distance, reason)
	case best.found() && best.rank == rankInside:
		p.match(r, best.request, best.distance, schemas.Inside)
	case best.found():
		p.match(r, best.request, best.distance, schemas.Overlap)
	case isCleared(r) && p.settings.known != nil && len(p.classes) == 1 && r.class.meetsItself:
		p.leave(r, schemas.Cleared) // known rates and no sides: section 8 as it is written and proven
	case isCleared(r):
		p.matchOrClear(r)
	default:
		r.wait(r.refreshAt, noPair)
	}
}
