package compare

import (
	"context"
	"math"
	"slices"
	"time"

	"example.com/dyad/internal/analysis/evaluate"
)

// price gives each run its optimum and its ratio, and the report the lowest optimum.
//
// Whether a request is accepted can depend on the policy: a resend is a duplicate
// while the first waits, and a limit is reached only if enough wait. An optimum says
// nothing about a run of other requests, so each set of requests gets its own.
func (r *Report) price(ctx context.Context, runs []*checkedRun, budget time.Duration) error {
	groups := bySameRequests(runs)
	if budget > 0 {
		budget = max(1, budget/time.Duration(len(groups)))
	}
	r.Optimum, r.LowerBound, r.Certified = math.Inf(1), math.Inf(1), true
	for _, group := range groups {
		var instances []*evaluate.Instances
		for _, run := range group {
			instances = append(instances, run.instances)
		}
		price, _, err := evaluate.Merge(instances).Price(ctx, budget, func(int64, int64) {})
		if err != nil {
			return err
		}
		for _, run := range group {
			run.Optimum, run.Ratio = price.Optimum, evaluate.Ratio(run.TotalCost, *price.Optimum)
			run.LowerBound, run.RatioAtMost = price.LowerBound, evaluate.Ratio(run.TotalCost, *price.LowerBound)
		}
		r.Optimum, r.LowerBound = min(r.Optimum, *price.Optimum), min(r.LowerBound, *price.LowerBound)
		r.Certified = r.Certified && price.Certified
		r.HasGroups, r.OutOfTime = r.HasGroups || price.HasGroups, r.OutOfTime || price.OutOfTime
	}
	return nil
}

// bySameRequests groups the runs that accepted the same requests at the same times.
func bySameRequests(runs []*checkedRun) (groups [][]*checkedRun) {
	for _, run := range runs {
		i := slices.IndexFunc(groups, func(group []*checkedRun) bool {
			return slices.Equal(group[0].accepted, run.accepted) && group[0].instances.Alike(run.instances)
		})
		if i < 0 {
			i, groups = len(groups), append(groups, nil)
		}
		groups[i] = append(groups[i], run)
	}
	return groups
}

// disputed counts the requests that some run accepted, and another did not or did at another time.
func disputed(runs []*checkedRun) (count int64) {
	for i, at := range runs[0].accepted {
		if slices.ContainsFunc(runs, func(run *checkedRun) bool { return run.accepted[i] != at }) {
			count++
		}
	}
	return count
}
