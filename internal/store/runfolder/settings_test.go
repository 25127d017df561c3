package runfolder

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"example.com/dyad/internal/testenv"
	"example.com/dyad/matcher"
	"example.com/dyad/schemas"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// release1Config sets every field that release 1 had, and must set no later one.
func release1Config() matcher.Config {
	return matcher.Config{
		Default: matcher.Pool{
			Space: matcher.Space{Kind: "vector", SecondsPerUnit: 0.25, Weights: []float64{1, 1e-9}, Points: map[string]schemas.Location{
				"a<b": {Kind: schemas.Trip, Lat: 1.5, Lon: -2, DestLat: 3, DestLon: 4, Vector: []float64{5, 6}, Point: "p"},
			}},
			Rates:  matcher.Rates{Known: map[string]float64{"a<b": 0.1}, Refresh: time.Second},
			Policy: matcher.Policy{Name: "batch", Start: 7, Growth: 8, Tick: 2 * time.Second},
			Cost:   matcher.Cost{DelayExponent: 2, DelayCurve: [][2]float64{{30, 10}}, Penalty: 900},
			Rules:  matcher.Rules{MaxWait: time.Minute, MaxDistance: 4000, OppositeSides: true},
		},
		Pools: map[string]matcher.Pool{
			"matrix": {Space: matcher.Space{Names: []string{"x", "y"}, Matrix: [][]float64{{0, math.NaN()}, {9, 0}}}},
			"empty":  {Space: matcher.Space{Weights: []float64{}, Points: map[string]schemas.Location{}}},
			"zero":   {},
		},
		Limits: matcher.Limits{Pools: 1, Waiting: 2, List: 3, DataBytes: 4, DuplicateWindow: time.Hour, IDs: 5, PoolIdle: 2 * time.Hour},
	}
}

// readBack stores a settings file in a new folder, and returns its configuration.
func readBack(t *testing.T, settings []byte) matcher.Config {
	t.Helper()
	folder, err := Create(t.TempDir(), Live)
	must(t, err)
	segment, err := folder.Begin(Header{}, settings)
	must(t, err)
	config, _, err := folder.Config(&segment.manifest)
	must(t, err)
	return config
}

// The file in testdata is what release 1's EncodeSettings made of release1Config.
func TestSettingsAreStoredAsRelease1StoredThem(t *testing.T) {
	released, err := os.ReadFile("testdata/release1-settings.json")
	must(t, err)
	if diff := cmp.Diff(release1Config(), readBack(t, released), cmpopts.EquateNaNs()); diff != "" {
		t.Errorf("release 1's file reads as another configuration:\n%s", diff)
	}

	got, err := EncodeSettings(release1Config(), map[string]string{"policy.name": "batch"})
	must(t, err)
	want := bytes.Replace(released, []byte(`"version":1`), fmt.Appendf(nil, `"version":%d`, schemas.RunVersion), 1)
	if !bytes.Equal(got, want) || ConfigDigest(got) != ConfigDigest(released) {
		t.Errorf("the stored form has changed; is a new field not tagged omitzero?\n got %swant %s", got, want)
	}
}

// A field that is added anywhere in matcher.Config, but not to its stored form, fails here.
func TestEveryFieldOfTheConfigurationIsStored(t *testing.T) {
	config := testenv.Filled[matcher.Config]()
	whole, err := EncodeSettings(config, nil)
	must(t, err)
	if diff := cmp.Diff(config, readBack(t, whole)); diff != "" {
		t.Errorf("add the field to storedsettings.go:\n%s", diff)
	}

	for field := range reflect.TypeFor[matcher.Config]().Fields() {
		changed := config
		reflect.ValueOf(&changed).Elem().FieldByIndex(field.Index).SetZero()
		encoded, err := EncodeSettings(changed, nil)
		must(t, err)
		if ConfigDigest(encoded) == ConfigDigest(whole) {
			t.Errorf("ConfigDigest does not depend on Config.%s", field.Name)
		}
	}
}

// Without a JSON name, renaming a Go field would make older files read as zero.
func TestEveryStoredFieldHasAJSONName(t *testing.T) {
	var check func(reflect.Type)
	check = func(stored reflect.Type) {
		switch stored.Kind() {
		case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
			check(stored.Elem())
		case reflect.Struct:
			for field := range stored.Fields() {
				if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); name == "" && !field.Anonymous {
					t.Errorf("%s.%s is stored under its Go name", stored, field.Name)
				}
				check(field.Type)
			}
		}
	}
	check(reflect.TypeFor[storedSettings]())
	check(reflect.TypeFor[Manifest]())
}

func TestAMatrixIsStoredOnceForAllItsPools(t *testing.T) {
	pool := func(d float64) matcher.Pool {
		return matcher.Pool{Space: matcher.Space{Names: []string{"x", "y"}, Matrix: [][]float64{{1e-7, math.NaN()}, {d, 1e21}}}}
	}
	config := matcher.Config{Default: pool(1234.5), Pools: map[string]matcher.Pool{"a": pool(1234.5), "b": pool(6789), "c": pool(6789), "d": {}}}
	stored, err := EncodeSettings(config, nil)
	must(t, err)
	for _, matrix := range []string{"[[1e-7,null],[1234.5,1e+21]]", "[[1e-7,null],[6789,1e+21]]"} {
		if n := bytes.Count(stored, []byte(matrix)); n != 1 {
			t.Errorf("%s is stored %d times", matrix, n)
		}
	}
	if diff := cmp.Diff(config, readBack(t, stored), cmpopts.EquateNaNs()); diff != "" {
		t.Error(diff)
	}
}
