package settings

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"example.com/dyad/ingest"
	"example.com/dyad/internal/store/bucket"
	"example.com/dyad/matcher"
)

// key says where a setting's value goes. Exactly one of its functions is set,
// and returns a pointer.
type key struct {
	general func(*Settings) any
	limit   func(*matcher.Limits) any
	pool    func(*poolDraft) any
	side    func(*matcher.Side) any

	secret bool
}

// poolDraft is a pool's configuration before its files are read.
type poolDraft struct {
	matcher.Pool
	points, matrix, rates *string // paths, where given; an empty one takes the table away
	pointColumns          []string
	shortestPaths         bool
}

// pathKeys are the settings that name files. In a settings file they are relative to it.
var pathKeys = []string{
	"space.points", "space.matrix", "rates.file",
	"input.avro_schema", "input.proto_schema", "input.registry_password_file",
	"kafka.tls_ca", "kafka.tls_cert", "kafka.tls_key", "kafka.password_file",
	"gateway.token_file", "gateway.tls_cert", "gateway.tls_key",
}

var keys = withGeneralKeys(map[string]key{
	"space.kind":             {pool: func(p *poolDraft) any { return &p.Space.Kind }},
	"space.seconds_per_unit": {pool: func(p *poolDraft) any { return (*positive)(&p.Space.SecondsPerUnit) }},
	"space.weights":          {pool: func(p *poolDraft) any { return &p.Space.Weights }},
	"space.points":           {pool: func(p *poolDraft) any { return &p.points }},
	"space.point_columns":    {pool: func(p *poolDraft) any { return &p.pointColumns }},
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
	"rules.clear_early":      {pool: func(p *poolDraft) any { return (*negated)(&p.Rules.NoClearEarly) }},
	"rules.max_silence":      {pool: func(p *poolDraft) any { return &p.Rules.MaxSilence }},
	"rules.per_user":         {pool: func(p *poolDraft) any { return &p.Rules.PerUser }},

	"space.vector_seconds_per_unit": {pool: func(p *poolDraft) any { return (*positive)(&p.Space.VectorSecondsPerUnit) }},
	"space.normalize":               {pool: func(p *poolDraft) any { return &p.Space.Normalize }},
	"rules.same":                    {pool: func(p *poolDraft) any { return &p.Rules.Same }},
	"rules.overlap":                 {pool: func(p *poolDraft) any { return &p.Rules.Overlap }},
	"rules.latency_attribute":       {pool: func(p *poolDraft) any { return &p.Rules.LatencyAttribute }},
	"rules.max_latency":             {pool: func(p *poolDraft) any { return (*positive)(&p.Rules.MaxLatency) }},

	"group.size":     {pool: func(p *poolDraft) any { return &p.Group.Size }},
	"group.min_size": {pool: func(p *poolDraft) any { return &p.Group.MinSize }},
	"group.teams":    {pool: func(p *poolDraft) any { return &p.Group.Teams }},

	sideKey + ".max_wait":    {side: func(s *matcher.Side) any { return fresh(&s.MaxWait) }},
	sideKey + ".max_silence": {side: func(s *matcher.Side) any { return fresh(&s.MaxSilence) }},
	sideKey + ".penalty":     {side: func(s *matcher.Side) any { return (*zeroOrNone)(fresh(&s.Penalty)) }},
	sideKey + ".wait_weight": {side: func(s *matcher.Side) any { return fresh(&s.WaitWeight) }},
	sideKey + ".clear_early": {side: func(s *matcher.Side) any { return fresh(&s.ClearEarly) }},

	"limits.pools":            {limit: func(l *matcher.Limits) any { return &l.Pools }},
	"limits.waiting":          {limit: func(l *matcher.Limits) any { return &l.Waiting }},
	"limits.list":             {limit: func(l *matcher.Limits) any { return &l.List }},
	"limits.data_bytes":       {limit: func(l *matcher.Limits) any { return &l.DataBytes }},
	"limits.duplicate_window": {limit: func(l *matcher.Limits) any { return &l.DuplicateWindow }},
	"limits.ids":              {limit: func(l *matcher.Limits) any { return &l.IDs }},
	"limits.pool_idle":        {limit: func(l *matcher.Limits) any { return &l.PoolIdle }},
})

// fresh points a field at a new value, since the old one may be shared with other pools.
func fresh[T any](field **T) *T {
	*field = new(T)
	return *field
}

// withGeneralKeys adds the tagged fields of Settings.
func withGeneralKeys(all map[string]key) map[string]key {
	var add func(table reflect.Type, prefix string, path []int)
	add = func(table reflect.Type, prefix string, path []int) {
		for field := range table.Fields() {
			name, index := prefix+field.Tag.Get("toml"), slices.Concat(path, field.Index)
			switch {
			case !field.IsExported() || field.Tag.Get("toml") == "-":
			case field.Type.Kind() == reflect.Struct:
				add(field.Type, name+".", index)
			default:
				all[name] = key{
					secret:  field.Tag.Get("secret") != "",
					general: func(s *Settings) any { return reflect.ValueOf(s).Elem().FieldByIndex(index).Addr().Interface() },
				}
			}
		}
	}
	add(reflect.TypeFor[Settings](), "", nil)
	return all
}

// Keys lists all settings.
func Keys() []string { return slices.Sorted(maps.Keys(keys)) }

// apply checks an assignment, and carries it out if it is not the engine's.
func (s *Settings) apply(a assignment) error {
	k, known := keys[a.key]
	switch {
	case a.key == sideKey && a.text() == "":
		return nil
	case !known:
		return fmt.Errorf("%s: unknown setting %q; did you mean %s?", a.origin, a.name(), a.nearest())
	case slices.Contains(pathKeys, a.key) && bucket.CheckLocal(a.value) != nil:
		return fmt.Errorf("%s: %s: %w", a.origin, a.name(), bucket.CheckLocal(a.value))
	case k.pool != nil:
		return a.store(k.pool(&poolDraft{}))
	case k.side != nil:
		return a.store(k.side(&matcher.Side{}))
	case a.pool != "":
		return fmt.Errorf("%s: %s cannot be set for one pool; only space, rates, policy, cost, rules, sides and group can", a.origin, a.key)
	case k.limit != nil:
		return a.store(k.limit(&matcher.Limits{}))
	case a.file != "":
		return s.applyToFile(a, k)
	}
	return a.store(k.general(s))
}

func (s *Settings) applyToFile(a assignment, k key) error {
	own := Settings{Input: s.Input.Files[a.file]}
	err := a.store(k.general(&own))
	if s.Input.Files == nil {
		s.Input.Files = make(map[string]ingest.Settings)
	}
	s.Input.Files[a.file] = own.Input
	return err
}

// nearest returns the name that an assignment to an unknown setting most likely means.
func (a assignment) nearest() string {
	if a.key == sideKey { // as in sides.max_wait
		return nearest(sideKey + "." + a.side)
	}
	a.key, a.side = nearest(a.key), cmp.Or(a.side, "NAME")
	return a.nameInPool()
}

// nearest returns the setting that a mistyped one most likely means: a slip in
// its spelling, or the right name in the wrong section.
func nearest(mistyped string) string {
	mistyped = strings.ToLower(mistyped)
	last := mistyped[strings.LastIndex(mistyped, ".")+1:]
	distance := func(key string) int {
		_, name, _ := strings.Cut(key, ".")
		return min(levenshtein.ComputeDistance(mistyped, strings.ToLower(key)), 2+2*levenshtein.ComputeDistance(last, name))
	}
	all := Keys()
	slices.Reverse(all) // so that a tie goes to rules.max_wait, not input.max_wait
	return slices.MinFunc(all, func(a, b string) int { return distance(a) - distance(b) })
}
