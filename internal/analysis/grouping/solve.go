package grouping

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"example.com/dyad/internal/analysis/optimum"
)

// solver holds what the search for a grouping and the search for a bound both read.
type solver struct {
	*index
	near *neighbours
}

// Solve looks for a cheap grouping, and proves a lower bound on all. If ctx ends first, it returns the best of both so far.
func Solve(ctx context.Context, p *Problem) (Result, error) {
	m, err := newModel(p)
	if err != nil {
		return Result{}, err
	}
	known, err := m.known()
	if err != nil {
		return Result{}, err
	}
	result, groups := Result{Finished: true}, known
	if m.cost(known) > 0 {
		s := &solver{index: newIndex(m)}
		if s.near = newNeighbours(ctx, s.index); s.near != nil {
			var annealing sync.WaitGroup
			annealing.Go(func() { groups, result.Finished = s.improve(ctx, known) })
			result.LowerBound, err = s.prove(ctx, known)
			annealing.Wait()
		}
		result.Finished = result.Finished && s.near != nil && err == nil
	}
	if errors.Is(err, errRefused) {
		return Result{}, fmt.Errorf("%w; this is a bug in Dyad", err)
	}
	result.Cost = m.cost(groups)
	for _, members := range groups {
		group := make([]optimum.State, len(members))
		for n, i := range slices.Sorted(slices.Values(members)) {
			group[n] = m.named(i)
		}
		result.Groups = append(result.Groups, group)
	}
	return result, nil
}
