package audit

import (
	"cmp"
	"fmt"
	"strings"

	"example.com/dyad/internal/model/market"
	"example.com/dyad/internal/store/stats"
	"example.com/dyad/schemas"
)

// cost keeps to seconds, so that the costs in a sentence can be added up.
func cost(seconds float64) string { return stats.FormatNumber(seconds) + " s" }

func introduce(e *schemas.Event) string {
	text := fmt.Sprintf("Request %q came to pool %q at %v, located at %v (%v).", e.ID, e.Pool, e.TakenAt, e.Location, e.Position)
	if e.Attempt != 0 {
		text += fmt.Sprintf(" It was requeued, as attempt %d, and its wait counts from %v.", e.Attempt, market.Since(e))
	}
	if e.Priority != 0 {
		text += fmt.Sprintf(" Its priority is %v.", e.Priority)
	}
	if e.Side != "" {
		text += fmt.Sprintf(" Its side is %q.", e.Side)
	}
	if len(e.Seeks) > 0 {
		text += fmt.Sprintf(" It seeks %s.", strings.Join(e.Seeks, " or "))
	}
	text += describeParty(e) + describeTraits(e)
	if e.Time != e.TakenAt {
		text += fmt.Sprintf(" It was dated %v, and was taken at the clock's time instead.", e.Time)
	}
	if e.ExpectedWaitP80 > 0 {
		text += fmt.Sprintf(" It had to wait, and was told %s as the median and %s as the 80th percentile.",
			estimated(e.ExpectedWait), estimated(e.ExpectedWaitP80))
	}
	return text
}

func estimated(seconds float64) string {
	if seconds < 0.001 {
		return "under a millisecond"
	}
	return stats.FormatSeconds(seconds)
}

func describeTraits(e *schemas.Event) (text string) {
	if e.Attributes != "" {
		text += fmt.Sprintf(" Its attributes are %s.", e.Attributes)
	}
	if e.Requires != "" {
		text += fmt.Sprintf(" It requires %s.", e.Requires)
	}
	return text
}

func afterWaiting(seconds float64) string {
	if seconds == 0 {
		return "at once"
	}
	return "after waiting " + stats.FormatSeconds(seconds)
}

const unknownRule = "this version of Dyad does not know that rule"

func matched(m *schemas.Match, seq int64, policy string, earlier *schemas.Event) string {
	own, other := m.A, m.B
	if m.B.Seq == seq {
		own, other = m.B, m.A
	}
	metres := earlier != nil && earlier.Location.OnEarth()
	agreed := ""
	if m.Common != "" {
		agreed = fmt.Sprintf(" They have in common %s.", m.Common)
	}
	return fmt.Sprintf("It was matched with %q %s, at %v, by the rule %q of the %s policy: %s. "+
		"The pair cost %s: %s for their distance of %s, and %s for their waits of %s and %s.",
		other.ID, afterWaiting(own.Wait), m.MatchedAt, m.Reason, policy, rule(m),
		cost(m.TotalCost), cost(m.ConnectionCost), stats.FormatDistance(m.Distance, metres), cost(m.DelayCost), cost(own.Wait), cost(other.Wait)) + agreed
}

func rule(m *schemas.Match) string {
	apart, both := cost(m.ConnectionCost), cost(m.A.Radius)+" and "+cost(m.B.Radius)
	switch m.Reason {
	case schemas.Inside:
		return fmt.Sprintf("%q arrived %s from %q, within the latter's radius of %s (the first case of Algorithm 2)",
			m.B.ID, apart, m.A.ID, cost(m.A.Radius))
	case schemas.Overlap:
		return fmt.Sprintf("%q arrived within nobody's radius, but their radii of %s together span the %s between them "+
			"(the second case of Algorithm 2)", m.B.ID, both, apart)
	case schemas.Refresh:
		return fmt.Sprintf("a radius was recomputed from the latest rates, and their radii of %s then spanned the %s between them", both, apart)
	case schemas.Moved:
		return fmt.Sprintf("one of them was updated, and their radii of %s then spanned the %s between them", both, apart)
	case schemas.Waited:
		return fmt.Sprintf("their reaches had grown with waiting to %s, which together span the %s between them", both, apart)
	case schemas.Surplus:
		return fmt.Sprintf("they were expected to cost %s by waiting on, which is no less than the %s between them", both, apart)
	case schemas.Tick:
		return "they were paired in the best matching of all who were within reach at a tick"
	case schemas.Deadline:
		return "one of them was out of time, and the other was the nearest partner that beat leaving alone"
	case schemas.Penalty:
		return fmt.Sprintf("one of them was about to be cleared, and the %s between them beats a penalty for each", apart)
	case schemas.Full:
		return fmt.Sprintf("limits.waiting left no room for %q to wait, so it took the nearest allowed partner", m.B.ID)
	case schemas.Final:
		return "the log ended, and those still waiting were paired as cheaply as the rules allow"
	}
	return unknownRule
}

func leftAlone(u *schemas.Unmatched, policy string, readLate, amongGroups bool) string {
	why := map[schemas.Reason]string{
		schemas.Cancelled: "its sender withdrew it before anyone was matched with it",
		schemas.Expired:   "its deadline passed, and no allowed partner beat expiring",
		schemas.Stale:     "it went without an update for max_silence",
		schemas.Replaced:  "its user sent another request, and rules.per_user is replace",
		schemas.Leftover:  "the log ended, and the rules left it no partner",
		schemas.Cleared:   "no partner was near enough, and none was expected to reach it soon enough, to beat the penalty",
	}[u.Reason]
	if amongGroups {
		why = cmp.Or(map[schemas.Reason]string{
			schemas.Expired:  "its deadline passed, and no group was found that has enough seats and beats expiring",
			schemas.Leftover: "the log ended, and no group with enough seats was found for it",
			schemas.Cleared:  "no group was near enough, and none was expected soon enough, to beat the penalty",
		}[u.Reason], why)
	}
	if u.Reason == schemas.Stale && readLate {
		why = "it was read later than kafka.stale_after"
	}
	if u.Reason == schemas.Cleared && policy == "radius" && !amongGroups && u.Radius >= u.PenaltyCost {
		why = fmt.Sprintf("its radius of %s was not below the penalty, and it lay within nobody else's (section 8 of the paper)", cost(u.Radius))
	}
	return fmt.Sprintf("It left alone as %q at %v, after waiting %s: %s. It cost %s: %s for the wait and %s in penalty.",
		u.Reason, u.LeftAt, stats.FormatSeconds(u.Wait), why, cost(u.TotalCost), cost(u.DelayCost), cost(u.PenaltyCost))
}
