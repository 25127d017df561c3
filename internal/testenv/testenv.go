// Package testenv finds what some tests need beyond Go: the real logs and
// outside tools. Where a tool is missing the test is skipped, saying why. With
// DYAD_TEST_ALL set, as .ci/run does after installing the tools, it fails instead.
package testenv

import (
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"testing"
)

// Root returns the folder that holds go.mod.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..")
}

// Race reports whether the race detector is on, under which the compiler
// allocates where it otherwise would not.
func Race() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// Slow skips a test under -short, which is how the race detector runs. It is for tests that only
// compute, and whose goroutines, if any, a quicker test also has.
func Slow(tb testing.TB) {
	tb.Helper()
	if testing.Short() {
		tb.Skip("it takes too long for -short")
	}
}

// RealLog returns the path of a file in ../shared/data. That folder is not part
// of the repository and cannot be installed, so without it the test is skipped
// even under DYAD_TEST_ALL. If the folder is there and lacks the file, the test fails.
func RealLog(tb testing.TB, name string) string {
	tb.Helper()
	Slow(tb)
	dir := filepath.Join(Root(), "..", "shared", "data")
	if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) {
		tb.Skipf("needs the real log %s in ../shared/data, which is not part of the repository", name)
	}
	path := filepath.Join(dir, name)
	if _, err := os.Stat(path); err != nil {
		tb.Fatalf("../shared/data is incomplete: %v", err)
	}
	return path
}

// Tool returns the path of a program on PATH.
func Tool(tb testing.TB, name string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(tb, name+" on PATH")
	}
	return path
}

// Python returns an interpreter that has the packages of .ci/requirements.txt.
func Python(tb testing.TB) string {
	tb.Helper()
	path := os.Getenv("DYAD_TEST_PYTHON")
	if path == "" {
		Missing(tb, "DYAD_TEST_PYTHON, a Python with the packages of .ci/requirements.txt")
	}
	return path
}

// Missing ends a test that needs something which .ci/run would have installed:
// it skips the test, or fails it under DYAD_TEST_ALL.
func Missing(tb testing.TB, what string) {
	tb.Helper()
	if os.Getenv("DYAD_TEST_ALL") != "" {
		tb.Fatalf("needs %s", what)
	}
	tb.Skipf("needs %s", what)
}
