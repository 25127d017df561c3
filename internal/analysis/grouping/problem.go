package grouping

import (
	"example.com/dyad/internal/analysis/optimum"
	"example.com/dyad/internal/model/market"
)

// Problem is the requests and rules of a pool that makes groups.
type Problem struct {
	// Pairs has the requests, the prices, and the rules between two members. Each state
	// takes at least one seat. Its OneFree and Known are not read.
	Pairs *optimum.Problem
	Group market.Group // with its defaults filled in
	// AllShare is the rule on all members together, of which every two may meet. It may be nil,
	// and is called concurrently.
	AllShare func(members []optimum.State) bool

	Exits        []Exit // of each request
	MaxLeftovers int
	// Known is the groups of one solution, in which all other requests stay alone.
	Known [][]optimum.State
}

// Exit is what can become of a request that no full group takes, besides paying optimum.Request.Alone.
type Exit struct {
	// LastCall says that its Until is a deadline or the end of the log, when a group with it may be short.
	LastCall bool
	Leftover float64 // its price as one of the leftovers; +Inf if it cannot be one
}

// Result brackets the optimum between LowerBound and Cost.
type Result struct {
	Groups     [][]optimum.State
	Cost       float64
	LowerBound float64 // verified by the checker; 0 if there was no time for that
	// Finished says that more time would not have narrowed the bracket.
	Finished bool
}

// Certified reports whether only rounding separates the bound from the cost.
func (r Result) Certified() bool { return r.LowerBound >= r.Cost*(1-1e-6) }
