// Package deploy_test checks the files of this folder with what runs without a
// container engine or a cluster.
package deploy_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"go.yaml.in/yaml/v3"

	"example.com/dyad/internal/testenv"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func write(t *testing.T, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// run returns the output of a program that must succeed.
func run(t *testing.T, program string, args ...string) string {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), program, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s %v: %v\n%s", program, args, err, out)
	}
	return string(out)
}

// decode fills in a struct from the first document of a YAML file. It goes by
// way of JSON, which matches field names in any case.
func decode(t *testing.T, path string, into any) {
	t.Helper()
	var document any
	err := yaml.NewDecoder(bytes.NewReader(must(os.ReadFile(path)))).Decode(&document)
	if err = errors.Join(err, json.Unmarshal(must(json.Marshal(document)), into)); err != nil {
		t.Fatalf("%s: %v", path, err)
	}
}

// captures returns the first group of each match.
func captures(pattern, text string) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

// pythonTool returns a program that came with a package of .ci/requirements.txt.
func pythonTool(t *testing.T, name string) string {
	t.Helper()
	return testenv.Tool(t, filepath.Join(filepath.Dir(testenv.Tool(t, testenv.Python(t))), name))
}

func TestFilesMeetTheirSchemas(t *testing.T) {
	for _, c := range []struct {
		tool        string
		args        []string
		files       string
		good, wrong string // a slip that the tool must notice
	}{
		{"kubernetes-validate", []string{"--strict"}, "kubernetes/*.yaml", "  labels:", "  tags:"},
		{"check-jsonschema", []string{"--builtin-schema", "vendor.compose-spec"}, "compose.yaml", "read_only:", "readonly:"},
		{"hadolint", nil, "Dockerfile", "USER 65532:65532", "USER root"},
	} {
		t.Run(c.tool, func(t *testing.T) {
			t.Parallel()
			tool, files := pythonTool(t, c.tool), must(filepath.Glob(c.files))
			run(t, tool, append(c.args, files...)...)
			slip := write(t, filepath.Base(files[0]), bytes.Replace(must(os.ReadFile(files[0])), []byte(c.good), []byte(c.wrong), 1))
			if exec.CommandContext(t.Context(), tool, append(c.args, slip)...).Run() == nil {
				t.Errorf("%s passes with %q in it", files[0], c.wrong)
			}
		})
	}
}

func TestScriptsPassShellcheck(t *testing.T) {
	run(t, testenv.Tool(t, "shellcheck"), append(must(filepath.Glob("*.sh")), must(filepath.Glob("*/*.sh"))...)...)
}
