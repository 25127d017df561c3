package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestHTMLFlag(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	expect := func(code int, line ...string) {
		t.Helper()
		var log strings.Builder
		if got := execute(t.Context(), line, nil, io.Discard, &log); got != code {
			t.Fatalf("dyad %v: exit code %d, want %d\n%s", line, got, code, &log)
		}
	}
	pageSays := func(phrase string) string {
		t.Helper()
		page, err := os.ReadFile("page.html")
		if err != nil || !strings.Contains(string(page), phrase) {
			t.Fatalf("the page does not say %q (%v)", phrase, err)
		}
		return string(page)
	}

	log := filepath.Join(dir, "log.csv")
	expect(0, "simulate", "--count", "40", "--out", log)
	for _, refused := range []string{"log.csv", "missing/page.html", ".", "-"} {
		expect(2, "compare", log, "--html", refused)
	}
	expect(0, "compare", log, "--html", "page.html")
	if strings.Contains(pageSays("Comparison of log.csv"), dir) {
		t.Error("the page gives away the log's folder")
	}

	expect(0, "replay", log, "--out", "run")
	expect(0, "audit", "run", "--html", "page.html")
	pageSays("passes its audit")
	if err := os.RemoveAll(filepath.Join("run", "matches")); err != nil {
		t.Fatal(err)
	}
	expect(1, "audit", "run", "--html", "page.html")
	pageSays("fails its audit")
}
