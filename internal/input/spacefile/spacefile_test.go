package spacefile

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"example.com/dyad/ingest"
	"example.com/dyad/internal/model/space"
	"example.com/dyad/internal/testenv"
)

var readers = map[string]func(path string, log zerolog.Logger) (any, error){
	"points": func(path string, log zerolog.Logger) (any, error) {
		return ReadPoints(path, PointLayout{}, ingest.Settings{}, log)
	},
	"rates": func(path string, log zerolog.Logger) (any, error) { return ReadRates(path, ingest.Settings{}, log) },
	"matrix": func(path string, log zerolog.Logger) (any, error) {
		names, distances, err := ReadMatrix(path, ingest.Settings{}, log)
		return fmt.Sprint(names, distances), err
	},
}

func readText(t *testing.T, reader, content string, log zerolog.Logger) (string, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "side.csv")
	if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
		t.Fatal(err)
	}
	got, err := readers[reader](path, log)
	return fmt.Sprint(got), err
}

func TestEveryFormReadsTheSame(t *testing.T) {
	for _, c := range []struct {
		reader, want string
		forms        []string
	}{
		{"points", "map[74:40.801000,-73.900000 é:1.000000,2.000000]", []string{
			"point,lat,lon\n74,40.801,-73.9\né,1,2\n",
			"\ufeffZones\r\n\r\nLongitude;Borough;Area_km2;LocationID;Latitude\r\n-73,9;Queens;3;74,0;40,801\r\n2;;4;e\u0301;1\r\n",
			"stop\tstop_lat\tstop_lon\n74.0\t40.801\t-73.9\n\xe9\t1\t2",
			`[{"point":74,"lat":40.801,"lon":-73.9},{"lon":"2","lat":1,"point":"é"}]`,
		}},
		{"points", "map[B:[1500 -2] origin:[0 0.5]]", []string{
			"name,x,y\norigin,0,0.5\nB,1500,-2\n",
			"place,age,note,wit\norigin,0,north,0.5\nB,\"1,500\",,-2\n",
			",y,x,point,id\n0,0.5,0,origin,7\n1,-2,1500,B,8\n",
			"point;0;1\norigin;0;0,5\nB;1.500;-2\n",
		}},
		{"matrix", "[A 74] [[0 NaN] [1250.5 3]]", []string{
			",A,74\nA,0,\n74,1250.5,3\n",
			"Minutes between zones\nzone;74.0;A\nA;NaN;0\n74;3;1.250,5\n",
			"A\t74\tpoint\n0\tinf\tA\n1250.5\t3\t74\n",
			`{"point":"A","A":0,"74":null}` + "\n" + `{"point":74,"74":3,"A":1250.5}`,
		}},
		{"rates", "map[74:0.25 A:0]", []string{
			"point,rate\n74,0.25\nA,0\n",
			"sep=;\nExported;today\nRate;Zone;Note\n0,25;74.0;busy\n0;A;\n",
			"stop,rate\n74,2.5e-1\nA,0\n",
		}},
	} {
		for _, content := range c.forms {
			if got, err := readText(t, c.reader, content, zerolog.Nop()); got != c.want || err != nil {
				t.Errorf("%s %q: got %s, %v; want %s", c.reader, content, got, err, c.want)
			}
		}
	}
}

func TestErrorsNameTheLineAndTheCause(t *testing.T) {
	var wide strings.Builder
	for i := range space.MaxMatrixPoints + 1 {
		fmt.Fprintf(&wide, ",%d", i)
	}
	for _, c := range []struct{ reader, content, want string }{
		{"points", "point,lat,lon\n74,1,2\n74.0,3,4\n", ` line 3: point "74" is on line 2 too`},
		{"points", "point,lat,lon\nA,95,2\n", " line 2: latitude 95"},
		{"points", "point,lat,lon\nA,1,\n", ` line 2: column "lon" has no number`},
		{"points", "point,x,y\nA,1,2\nB,l,2\n", ` line 3: "l" in column "x" is not a number`},
		{"points", "point,lat,x\nA,1,2\n", `: column "lat" is half of a position`},
		{"points", "origin,0,0\nA,1,2\n", ": the first row holds numbers"},
		{"points", "point,note\nA,north\n", ": no coordinates"},
		{"points", "point,x\n", ": there are no rows"},
		{"matrix", ",A,B\nA,0,1\n", `: point "B" has a column but no row`},
		{"matrix", ",A\nA,0\nB,1\n", ` line 3: point "B" has a row but no column`},
		{"matrix", ",A,B\nA,0\nB,1,0\n", " line 2: the row has 2 fields"},
		{"matrix", ",A,B\nA,0,-1\nB,1,0\n", ` line 2: the distance -1 in column "B" is negative`},
		{"matrix", ",1,1.0\n1,0,0\n", `: column 3 is called "1.0"`},
		{"matrix", ",A\nA,\n", ": the matrix holds no distance"},
		{"matrix", wide.String(), ": the matrix has 4097 columns of points, and the limit is 4096"},
		{"rates", "point,rate\nA,-1\n", " line 2: the rate -1"},
		{"rates", "point;rate\nA;1,250\n", ` line 2: "1,250" could have a decimal mark or a thousands separator; set input.decimal`},
		{"rates", "point,rate_per_hour\nA,1\n", ": the header must be point,rate"},
		{"rates", "point,rate\nA,1\nB,2\nTotal,3\n", ` line 4: the row "Total" is the sum`},
	} {
		if got, err := readText(t, c.reader, c.content, zerolog.Nop()); err == nil || !strings.Contains(err.Error(), "side.csv"+c.want) {
			t.Errorf("%s %.50q: got %s, %v; want %s", c.reader, c.content, got, err, c.want)
		}
	}
}

func TestAPointWithoutCoordinatesIsLeftOut(t *testing.T) {
	var log bytes.Buffer
	got, err := readText(t, "points", "point,lat,lon\nA,1,2\nUnknown,NA,\n", zerolog.New(&log))
	if got != "map[A:1.000000,2.000000]" || err != nil || !strings.Contains(log.String(), "Unknown") {
		t.Errorf("got %s, %v, and the log %s", got, err, &log)
	}
}

func TestRealZones(t *testing.T) {
	points, err := ReadPoints(testenv.RealLog(t, "nyc-zone-centroids.csv"), PointLayout{}, ingest.Settings{}, zerolog.Nop())
	if err != nil || len(points) != 263 || math.Round(points["74"].Lat) != 41 {
		t.Errorf("%d points, zone 74 at %v, %v", len(points), points["74"], err)
	}
	names, minutes, err := ReadMatrix(testenv.RealLog(t, "nyc-zone-minutes.csv"), ingest.Settings{}, zerolog.Nop())
	if err != nil || len(names) != 266 || !math.IsNaN(minutes[0][1]) || !(minutes[1][1] > 0) {
		t.Errorf("%d names, %v", len(names), err)
	}
}

// Whatever a file holds, each reader gives an error that names it, or something.
func FuzzReaders(f *testing.F) {
	for _, seed := range []string{"point,lat,lon\nA,1,2\n", ",A,B\nA,0,\nB,1,0\n", "point;rate\nA;1,250\nB;0,5", `[{"point":1,"1":2,"rate":3}]`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, content string) {
		for reader := range readers {
			got, err := readText(t, reader, content, zerolog.Nop())
			if err != nil && !strings.Contains(err.Error(), "side.csv") || err == nil && (got == "map[]" || got == "[] []") {
				t.Fatalf("%s: %s, %v", reader, got, err)
			}
		}
	})
}
