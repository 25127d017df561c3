package ingest

import (
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"example.com/dyad/internal/testenv"
)

func TestParquetAndArrowFromOtherTools(t *testing.T) {
	dir := t.TempDir()
	if out, err := exec.CommandContext(t.Context(), testenv.Python(t), "testdata/write_tables.py", dir).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	o := Options{Settings: Settings{Timezone: "America/New_York"}}
	want := readPaths(t, o, filepath.Join(dir, "log.jsonl"))
	same, _ := filepath.Glob(filepath.Join(dir, "same", "*")) // the pattern is sound
	if len(want.Events) != 2500 || len(same) < 20 {
		t.Fatalf("%d events, %d files, error %v", len(want.Events), len(same), want.err)
	}
	for _, name := range []string{"polars.parquet", "polars.arrows"} {
		content, err := os.ReadFile(filepath.Join(dir, "same", name))
		if err != nil {
			t.Fatal(err)
		}
		same = append(same, write(t, dir, name+".gz", gzipped(string(content))))
	}

	for _, path := range same {
		t.Run(filepath.Base(path), func(t *testing.T) {
			got := readPaths(t, o, path)
			if got.err != nil || len(got.Events) != len(want.Events) {
				t.Fatalf("%d events, error %v, rejects %.200q", len(got.Events), got.err, strings.Join(details(got.Rejects), "; "))
			}
			for i, e := range got.Events {
				e.Position.Source = "log.jsonl"
				if !reflect.DeepEqual(e, want.Events[i]) {
					t.Fatalf("got  %+v\nwant %+v", e, want.Events[i])
				}
			}
		})
	}
	for _, c := range [][3]string{
		{"duckdb-unknown.parquet", "v", "VARIANT"}, {"duckdb-unknown.parquet", "g", "GEOMETRY"}, {"pyarrow-unknown.arrow", "fare", "decimal32"},
	} {
		o.Settings.Data = c[1]
		readPaths(t, o, filepath.Join(dir, "same", c[0])).wantError(t, `column "`+c[1]+`" has the type `+c[2])
	}
}
