package runfolder

import (
	"time"

	"example.com/dyad/matcher"
	"example.com/dyad/schemas"
)

// The types in this file are the format of a settings file. They repeat those of
// package matcher, so that a change there cannot change what is stored.
//
// [ConfigDigest] compares the encoded bytes, and an upgraded worker keeps its
// learned rates only if the digest stays the same. So the names and the order of
// the fields never change, and a new field is tagged omitzero, with a zero value
// that means what Dyad did before it had the setting.
//
// Most of these types are converted directly from their namesakes, so a field
// that is added there does not compile until it is added here.

// storedSettings is a settings file: all that an audit on another machine needs to know.
type storedSettings struct {
	Version int                   `json:"version"`
	Given   map[string]string     `json:"given"` // as the user wrote them; nothing reads them back
	Default storedPool            `json:"default"`
	Pools   map[string]storedPool `json:"pools,omitempty"`
	Limits  storedLimits          `json:"limits"`
}

type storedPool struct {
	Space  storedSpace           `json:"Space"`
	Rates  storedRates           `json:"Rates"`
	Policy storedPolicy          `json:"Policy"`
	Cost   storedCost            `json:"Cost"`
	Rules  storedRules           `json:"Rules"`
	Matrix storedMatrix          `json:"Matrix,omitempty"` // matcher.Space.Matrix
	Sides  map[string]storedSide `json:"Sides,omitzero"`
	Group  storedGroup           `json:"Group,omitzero"`

	// SameMatrixAs stands for a Matrix that another pool has: it is that pool's name, or empty for the default.
	SameMatrixAs *string `json:"SameMatrixAs,omitzero"`
}

type storedGroup struct {
	Size    int `json:"Size,omitzero"`
	MinSize int `json:"MinSize,omitzero"`
	Teams   int `json:"Teams,omitzero"`
}

type storedSide struct {
	MaxWait    *time.Duration `json:"MaxWait,omitzero"`
	MaxSilence *time.Duration `json:"MaxSilence,omitzero"`
	Penalty    *float64       `json:"Penalty,omitzero"`
	WaitWeight *float64       `json:"WaitWeight,omitzero"`
	ClearEarly *bool          `json:"ClearEarly,omitzero"`
}

type storedSpace struct {
	Kind           string                    `json:"Kind"`
	SecondsPerUnit float64                   `json:"SecondsPerUnit"`
	Weights        []float64                 `json:"Weights"`
	Points         map[string]storedLocation `json:"Points"`
	Names          []string                  `json:"Names"`
	// AlwaysNull keeps a key that release 1 wrote. The matrix is in storedPool.
	AlwaysNull *struct{} `json:"Matrix"`

	VectorSecondsPerUnit float64 `json:"VectorSecondsPerUnit,omitzero"`
	Normalize            bool    `json:"Normalize,omitzero"`
}

type storedLocation struct {
	Kind    schemas.LocationKind `json:"Kind"`
	Lat     float64              `json:"Lat"`
	Lon     float64              `json:"Lon"`
	DestLat float64              `json:"DestLat"`
	DestLon float64              `json:"DestLon"`
	Vector  []float64            `json:"Vector"`
	Point   string               `json:"Point"`
}

type storedRates struct {
	Known   map[string]float64 `json:"Known"`
	Refresh time.Duration      `json:"Refresh"`
}

type storedPolicy struct {
	Name   string        `json:"Name"`
	Start  float64       `json:"Start"`
	Growth float64       `json:"Growth"`
	Tick   time.Duration `json:"Tick"`
}

type storedCost struct {
	DelayExponent float64      `json:"DelayExponent"`
	DelayCurve    [][2]float64 `json:"DelayCurve"`
	Penalty       float64      `json:"Penalty"`
}

type storedRules struct {
	MaxWait       time.Duration `json:"MaxWait"`
	MaxDistance   float64       `json:"MaxDistance"`
	OppositeSides bool          `json:"OppositeSides"`
	NoClearEarly  bool          `json:"NoClearEarly,omitzero"`
	MaxSilence    time.Duration `json:"MaxSilence,omitzero"`
	PerUser       string        `json:"PerUser,omitzero"`

	Same             string  `json:"Same,omitzero"`
	Overlap          string  `json:"Overlap,omitzero"`
	LatencyAttribute string  `json:"LatencyAttribute,omitzero"`
	MaxLatency       float64 `json:"MaxLatency,omitzero"`
}

type storedLimits struct {
	Pools           int           `json:"Pools"`
	Waiting         int           `json:"Waiting"`
	List            int           `json:"List"`
	DataBytes       int           `json:"DataBytes"`
	DuplicateWindow time.Duration `json:"DuplicateWindow"`
	IDs             int           `json:"IDs"`
	PoolIdle        time.Duration `json:"PoolIdle"`
}

func storeSettings(c matcher.Config, given map[string]string) storedSettings {
	s := storedSettings{
		Version: schemas.RunVersion,
		Given:   given,
		Default: storePool(c.Default),
		Pools:   convertValues(c.Pools, storePool),
		Limits:  storedLimits(c.Limits),
	}
	s.shareMatrices()
	return s
}

// config is the inverse of storeSettings, except that Pools is never nil.
func (s storedSettings) config() matcher.Config {
	c := matcher.Config{Default: s.Default.pool(), Pools: make(map[string]matcher.Pool), Limits: matcher.Limits(s.Limits)}
	for name, p := range s.Pools {
		if p.SameMatrixAs != nil {
			p.Matrix = s.matrixOf(*p.SameMatrixAs)
		}
		c.Pools[name] = p.pool()
	}
	return c
}

func storePool(p matcher.Pool) storedPool {
	return storedPool{
		Space: storedSpace{
			Kind:           p.Space.Kind,
			SecondsPerUnit: p.Space.SecondsPerUnit,
			Weights:        p.Space.Weights,
			Points:         convertValues(p.Space.Points, func(l schemas.Location) storedLocation { return storedLocation(l) }),
			Names:          p.Space.Names,

			VectorSecondsPerUnit: p.Space.VectorSecondsPerUnit,
			Normalize:            p.Space.Normalize,
		},
		Rates:  storedRates(p.Rates),
		Policy: storedPolicy(p.Policy),
		Cost:   storedCost(p.Cost),
		Rules:  storedRules(p.Rules),
		Matrix: p.Space.Matrix,
		Sides:  convertValues(p.Sides, func(s matcher.Side) storedSide { return storedSide(s) }),
		Group:  storedGroup(p.Group),
	}
}

// pool is the inverse of storePool.
func (s storedPool) pool() matcher.Pool {
	return matcher.Pool{
		Space: matcher.Space{
			Kind:           s.Space.Kind,
			SecondsPerUnit: s.Space.SecondsPerUnit,
			Weights:        s.Space.Weights,
			Points:         convertValues(s.Space.Points, func(l storedLocation) schemas.Location { return schemas.Location(l) }),
			Names:          s.Space.Names,
			Matrix:         s.Matrix,

			VectorSecondsPerUnit: s.Space.VectorSecondsPerUnit,
			Normalize:            s.Space.Normalize,
		},
		Rates:  matcher.Rates(s.Rates),
		Policy: matcher.Policy(s.Policy),
		Cost:   matcher.Cost(s.Cost),
		Rules:  matcher.Rules(s.Rules),
		Sides:  convertValues(s.Sides, func(s storedSide) matcher.Side { return matcher.Side(s) }),
		Group:  matcher.Group(s.Group),
	}
}

// convertValues keeps a nil map nil, since JSON spells it differently from an empty one.
func convertValues[From, To any](from map[string]From, convert func(From) To) map[string]To {
	if from == nil {
		return nil
	}
	to := make(map[string]To, len(from))
	for key, value := range from {
		to[key] = convert(value)
	}
	return to
}
