package runfolder

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"

	"example.com/dyad/internal/store/arrowipc"
	"example.com/dyad/internal/testenv"
	"example.com/dyad/schemas"
)

// emptyArrowFile returns the bytes of an Arrow file with these columns and no rows.
func emptyArrowFile(t *testing.T, fields []arrow.Field) []byte {
	var file bytes.Buffer
	must(t, arrowipc.NewWriter(&file, arrow.NewSchema(fields, nil), false).Close())
	return file.Bytes()
}

func TestJoiningAFolderWidensItsSchemaFileButNeverNarrowsIt(t *testing.T) {
	fields := Schema(schemas.MatchesTable).Fields()
	current := emptyArrowFile(t, fields)
	older := emptyArrowFile(t, fields[:len(fields)-1])
	newer := emptyArrowFile(t, append(fields, arrow.Field{Name: "newer", Type: arrow.BinaryTypes.String}))
	for name, c := range map[string]struct{ before, after []byte }{
		"older": {older, current}, "newer": {newer, newer}, "damaged": {current[:100], current},
	} {
		folder, err := Create(t.TempDir(), Live)
		must(t, err)
		path := folder.path(string(schemas.MatchesTable), schemaFile)
		must(t, os.WriteFile(path, c.before, 0o666))

		_, err = Create(folder.Dir, Live)
		must(t, err)
		got, err := os.ReadFile(path)
		must(t, err)
		if !bytes.Equal(got, c.after) {
			t.Errorf("%s: after joining, the schema file has the wrong columns", name)
		}
	}
}

// A manifest's totals are a type of another package. If one of its JSON names
// changed, that total would read as zero from older manifests.
func TestManifestsOfEveryVersionLoseNoField(t *testing.T) {
	paths, err := filepath.Glob(filepath.Join(testenv.Root(), "test", "testdata", "v*", "run", segmentsDir, "*.json"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no manifests among the fixtures: %v", err)
	}
	for _, path := range paths {
		data, err := os.ReadFile(path)
		must(t, err)
		decoder := json.NewDecoder(bytes.NewReader(data))
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(new(Manifest)); err != nil {
			t.Errorf("%s: %v", path, err)
		}
	}
}
