package settings

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"example.com/dyad/matcher"
)

// key says where a setting's value goes. Exactly one of its functions is set,
// and returns a pointer.
type key struct {
	general func(*Settings) any
	limit   func(*matcher.Limits) any
	pool    func(*poolDraft) any

	secret bool
}

// poolDraft is a pool's configuration before its files are read.
type poolDraft struct {
	matcher.Pool
	points, matrix, rates *string // paths, where given; an empty one takes the table away
	shortestPaths         bool
}

// pathKeys are the settings that name files. In a settings file they are relative to it.
var pathKeys = []string{
	"space.points", "space.matrix", "rates.file", "input.avro_schema",
	"kafka.tls_ca", "kafka.tls_cert", "kafka.tls_key", "kafka.password_file",
}

var keys = withGeneralKeys(map[string]key{
	"space.kind":             {pool: func(p *poolDraft) any { return &p.Space.Kind }},
	"space.seconds_per_unit": {pool: func(p *poolDraft) any { return (*positive)(&p.Space.SecondsPerUnit) }},
	"space.weights":          {pool: func(p *poolDraft) any { return &p.Space.Weights }},
	"space.points":           {pool: func(p *poolDraft) any { return &p.points }},
	"space.matrix":           {pool: func(p *poolDraft) any { return &p.matrix }},
	"space.shortest_paths":   {pool: func(p *poolDraft) any { return &p.shortestPaths }},
	"rates.file":             {pool: func(p *poolDraft) any { return &p.rates }},
	"rates.refresh":          {pool: func(p *poolDraft) any { return &p.Rates.Refresh }},
	"policy.name":            {pool: func(p *poolDraft) any { return &p.Policy.Name }},
	"policy.start":           {pool: func(p *poolDraft) any { return &p.Policy.Start }},
	"policy.growth":          {pool: func(p *poolDraft) any { return (*positive)(&p.Policy.Growth) }},
	"policy.tick":            {pool: func(p *poolDraft) any { return &p.Policy.Tick }},
	"cost.delay_exponent":    {pool: func(p *poolDraft) any { return (*positive)(&p.Cost.DelayExponent) }},
	"cost.delay_curve":       {pool: func(p *poolDraft) any { return &p.Cost.DelayCurve }},
	"cost.penalty":           {pool: func(p *poolDraft) any { return (*positive)(&p.Cost.Penalty) }},
	"rules.max_wait":         {pool: func(p *poolDraft) any { return &p.Rules.MaxWait }},
	"rules.max_distance":     {pool: func(p *poolDraft) any { return (*positive)(&p.Rules.MaxDistance) }},
	"rules.opposite_sides":   {pool: func(p *poolDraft) any { return &p.Rules.OppositeSides }},

	"limits.pools":            {limit: func(l *matcher.Limits) any { return &l.Pools }},
	"limits.waiting":          {limit: func(l *matcher.Limits) any { return &l.Waiting }},
	"limits.list":             {limit: func(l *matcher.Limits) any { return &l.List }},
	"limits.data_bytes":       {limit: func(l *matcher.Limits) any { return &l.DataBytes }},
	"limits.duplicate_window": {limit: func(l *matcher.Limits) any { return &l.DuplicateWindow }},
	"limits.ids":              {limit: func(l *matcher.Limits) any { return &l.IDs }},
	"limits.pool_idle":        {limit: func(l *matcher.Limits) any { return &l.PoolIdle }},
})

// withGeneralKeys adds the tagged fields of Settings.
func withGeneralKeys(all map[string]key) map[string]key {
	for section := range reflect.TypeFor[Settings]().Fields() {
		if !section.IsExported() {
			continue
		}
		for field := range section.Type.Fields() {
			all[section.Tag.Get("toml")+"."+field.Tag.Get("toml")] = key{
				secret: field.Tag.Get("secret") != "",
				general: func(s *Settings) any {
					return reflect.ValueOf(s).Elem().FieldByIndex(section.Index).FieldByIndex(field.Index).Addr().Interface()
				},
			}
		}
	}
	return all
}

// Keys lists all settings.
func Keys() []string { return slices.Sorted(maps.Keys(keys)) }

// apply checks an assignment, and carries it out if it is not the engine's.
func (s *Settings) apply(a assignment) error {
	k, known := keys[a.key]
	switch {
	case !known:
		return fmt.Errorf("%s: unknown setting %q; did you mean %s?", a.origin, a.name(), nearest(a.key))
	case k.pool != nil:
		return a.store(k.pool(&poolDraft{}))
	case a.pool != "":
		return fmt.Errorf("%s: %s cannot be set for one pool; only space, rates, policy, cost and rules can", a.origin, a.key)
	case k.limit != nil:
		return a.store(k.limit(&matcher.Limits{}))
	}
	return a.store(k.general(s))
}

// nearest returns the setting that a mistyped one most likely means: a slip in
// its spelling, or the right name in the wrong section.
func nearest(mistyped string) string {
	mistyped = strings.ToLower(mistyped)
	last := mistyped[strings.LastIndex(mistyped, ".")+1:]
	distance := func(key string) int {
		_, name, _ := strings.Cut(key, ".")
		return min(levenshtein.ComputeDistance(mistyped, key), 2+2*levenshtein.ComputeDistance(last, name))
	}
	all := Keys()
	slices.Reverse(all) // so that a tie goes to rules.max_wait, not input.max_wait
	return slices.MinFunc(all, func(a, b string) int { return distance(a) - distance(b) })
}
