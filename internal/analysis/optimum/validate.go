package optimum

import (
	"fmt"
	"math"

	"example.com/dyad/schemas"
)

// maxWaited is the span of all times, in seconds. It keeps every delay cost finite.
const maxWaited = float64((schemas.MaxTime - schemas.MinTime) / schemas.Second)

// Validate returns what is wrong with a problem, or nil.
func (p *Problem) Validate() error {
	if !(p.SecondsPerUnit >= 0) || math.IsInf(p.SecondsPerUnit, 1) || !(p.MaxDistance >= 0) {
		return fmt.Errorf("SecondsPerUnit is %v and MaxDistance %v; both must be at least 0, and the first finite",
			p.SecondsPerUnit, p.MaxDistance)
	}
	if err := p.validateMeets(); err != nil {
		return err
	}
	for i := range p.Requests {
		if err := p.validateRequest(i); err != nil {
			return err
		}
	}
	return p.validateKnown()
}

func (p *Problem) validateRequest(i int) error {
	r := &p.Requests[i]
	switch {
	case i > 0 && r.Time < p.Requests[i-1].Time:
		return fmt.Errorf("request %d arrives before request %d; sort them by time", i, i-1)
	case !(r.Alone >= 0):
		return fmt.Errorf("request %d has the price %v; it must be at least 0", i, r.Alone)
	case !(r.Waited >= 0 && r.Waited <= maxWaited):
		return fmt.Errorf("request %d has waited %v seconds; that must be between 0 and %v", i, r.Waited, maxWaited)
	}
	if err := p.validateState(r.State(0)); err != nil {
		return fmt.Errorf("request %d %w", i, err)
	}
	for k, update := range r.Updates {
		if update.Time < r.State(k).Time {
			return fmt.Errorf("update %d of request %d comes before the arrival or an earlier update; put them in order of time", k, i)
		}
		if err := p.validateState(update); err != nil {
			return fmt.Errorf("update %d of request %d %w", k, i, err)
		}
	}
	return nil
}

// validateState returns an error whose text lacks only its subject.
func (p *Problem) validateState(s Update) error {
	switch {
	case len(s.Place) != p.Space.Dims():
		return fmt.Errorf("has %d coordinates, but the space has %d", len(s.Place), p.Space.Dims())
	case p.Meets != nil && (s.Class < 0 || int(s.Class) >= len(p.Meets)):
		return fmt.Errorf("is of class %d, but Meets has %d classes", s.Class, len(p.Meets))
	case !(s.WaitWeight >= 0) || math.IsInf(s.WaitWeight, 1):
		return fmt.Errorf("has the wait weight %v; it must be finite and at least 0", s.WaitWeight)
	}
	return nil
}

func (p *Problem) validateMeets() error {
	if len(p.Meets) > MaxClasses {
		return fmt.Errorf("there are %d classes; the limit is %d", len(p.Meets), MaxClasses)
	}
	for a, row := range p.Meets {
		if len(row) != len(p.Meets) {
			return fmt.Errorf("row %d of Meets has %d entries; it needs %d", a, len(row), len(p.Meets))
		}
		for b := range a {
			if row[b] != p.Meets[b][a] {
				return fmt.Errorf("classes %d and %d disagree on whether they meet; make Meets symmetric", b, a)
			}
		}
	}
	return nil
}

func (p *Problem) validateKnown() error {
	if p.Known != nil && len(p.Known) != len(p.Requests) {
		return fmt.Errorf("the known matching has %d entries for %d requests", len(p.Known), len(p.Requests))
	}
	for a, b := range p.Known {
		switch {
		case b == -1:
		case b < 0 || int(b) >= len(p.Known) || int(p.Known[b]) != a:
			return fmt.Errorf("the known matching gives request %d the partner %d, but not the reverse", a, b)
		case int(b) >= a && math.IsInf(p.weight(int32(a), b), 1):
			return fmt.Errorf("the known matching pairs requests %d and %d, which the rules forbid", a, b)
		}
	}
	return nil
}
