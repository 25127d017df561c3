package replay

import (
	"context"
	"time"

	"example.com/dyad/internal/analysis/compare"
	"example.com/dyad/matcher"
)

// ErrNoRequests means that a log is empty, or that all of it was rejected.
var ErrNoRequests = compare.ErrNoRequests

// CompareOptions adjust a comparison. The zero value takes as long as the optimum needs.
type CompareOptions struct {
	// Budget limits the time spent on the optimum.
	Budget time.Duration
}

// PolicyResult is how one policy did on a log.
type PolicyResult struct {
	// Policy is what ran. A baseline has the settings that did best on this very log.
	Policy matcher.Policy
	Price
	Matches, Unmatched     int     // a group is one match
	MeanWait, MeanDistance float64 // of the matches, in seconds and in units of the space
	// Winner marks the cheapest policy. No result has it if the policies serve clearly
	// different shares at a loss that no cost counts, as docs/compare.md defines it.
	Winner bool
}

// Compare does what `dyad compare` does. It runs every policy on a log, using c
// with only the policy replaced, and prices each against the optimum. The
// results are in the order of [matcher.Policies]. The log must fit in memory.
//
// Policies that accept the same requests share one optimum, and none costs less.
// Resends and limits can make a policy accept others; it then has the optimum of those.
func Compare(ctx context.Context, source Source, c matcher.Config, o CompareOptions) ([]PolicyResult, error) {
	log, err := compare.Load(source.Read)
	if err != nil {
		return nil, err
	}
	report, err := log.Compare(ctx, c, compare.Options{Budget: o.Budget, Progress: noProgress})
	if err != nil {
		return nil, err
	}
	results := make([]PolicyResult, len(report.Policies))
	for i, p := range report.Policies {
		results[i] = PolicyResult{
			Policy: p.Config.Default.Policy,
			Price: Price{
				Requests: int(p.Requests), Served: int(p.Matched()), TotalCost: p.TotalCost,
				Optimum: *p.Optimum, LowerBound: *p.LowerBound, Certified: report.Certified,
			},
			Matches: int(p.Matches), Unmatched: int(p.Unmatched), MeanWait: p.Wait.Mean, MeanDistance: p.Distance.Mean,
			Winner: report.Winner != nil && *report.Winner == p.Policy,
		}
	}
	return results, nil
}
