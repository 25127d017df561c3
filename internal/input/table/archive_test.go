package table

import (
	"archive/zip"
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
)

// zipSource returns an archive of the files that has nearly used up its limit on expansion.
func zipSource(t *testing.T, files map[string]string) *Source {
	t.Helper()
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for name, content := range files {
		member, err := w.Create(name)
		if err == nil {
			_, err = member.Write([]byte(content))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	closing := w.Close()
	s, err := FromReader(t.Context(), &b)
	if err := errors.Join(closing, err); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	s.charged = freeExpansion - 1<<20
	return s
}

func TestArchivesAndWorkbooksExpandWithinTheLimit(t *testing.T) {
	large := "a,b\n" + strings.Repeat("1,2\n", 150_000)
	encoder, _ := zstd.NewWriter(nil) // only options can fail
	packed := string(encoder.EncodeAll([]byte(large), nil))
	for name, files := range map[string]map[string]string{
		"plain members":      {"a.csv": large, "b.csv": large},
		"compressed members": {"a.csv.zst": packed, "b.csv.zst": packed},
		"workbook":           {"xl/workbook.xml": "<workbook>" + large + large},
	} {
		s := zipSource(t, files)
		members, err := s.Unpack(t.Context())
		if err == nil && members == nil {
			members = []Member{{Source: s}}
		}
		for _, m := range members {
			err = errors.Join(err, eachRowOf(m.Source, Options{}, func(*Row) {}))
		}
		if err == nil || !strings.Contains(err.Error(), "expands more than") || strings.Contains(err.Error(), "damaged") {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAnArchiveOpensAsItsOnlyFile(t *testing.T) {
	const matrix = `{"A":{"A":0,"B":1},"B":{"A":1,"B":0}}`
	var got string
	s := zipSource(t, map[string]string{"m.json": matrix, "README": "Hello"})
	err := eachRowOf(s, Options{}, func(r *Row) { got += string(r.Raw) })
	if want := `{"__index_level_0__":"A","A":0,"B":1}{"__index_level_0__":"B","A":1,"B":0}`; got != want || err != nil {
		t.Errorf("got %s, %v", got, err)
	}
	s = zipSource(t, map[string]string{"m.json": matrix, "n.json": matrix})
	if _, err := s.Open(Options{}); err == nil || !strings.Contains(err.Error(), "has 2 files") {
		t.Errorf("two files: %v", err)
	}
}
