package main

import (
	"bytes"
	"os"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"example.com/dyad/internal/console"
	"example.com/dyad/internal/kafka/kafkatest"
	"example.com/dyad/internal/store/buckettest"
	"example.com/dyad/internal/testenv"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"dyad": main}) }

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			env.Setenv("BROKER", kafkatest.Embedded(t).Address)
			env.Setenv("GONE", testenv.DeadAddress(t))
			env.Setenv("DYAD_LOG_FORMAT", "text")
			env.Setenv("DYAD_METRICS_LISTEN", "off")
			store := buckettest.Start(t)
			env.Vars = append(env.Vars, store.Environ()...)
			env.Setenv("BUCKET", strings.TrimSuffix(store.URL(""), "/"))
			return nil
		},
	})
}

func TestATargetThatMakesNoSenseIsRefusedBeforeTheLogIsRead(t *testing.T) {
	for _, target := range []string{
		"", "60s", "p90", "p90=", "=60s", "p90=soon", "p90=0", "p90=-5s", "p90=none", "90=60s", "p0=60s", "p0.9=60s", "p999=60s",
		"pnan=60s", "p1e1=60s", "mode=60s", "p50=10s,p90=60s", "p50=10s --target-wait=p90=60s", "p90=60s --sweep=auto",
	} {
		var out bytes.Buffer
		code := execute(t.Context(), strings.Fields("compare nowhere.csv --target-wait="+target), nil, &out, &out)
		if code != 2 || !strings.HasPrefix(out.String(), "dyad: --target-wait") {
			t.Errorf("%q: exit code %d, with output %q", target, code, &out)
		}
	}
}

func TestExitCodesAndHelp(t *testing.T) {
	call := func(line string) (int, string) {
		var out bytes.Buffer
		return execute(t.Context(), strings.Fields(line), os.Stdin, &out, &out), out.String()
	}
	for line, want := range map[string]int{
		"--version": 0, "--help": 0, "audit nowhere": 1, "replay nowhere.csv --out " + t.TempDir(): 1,
		"frobnicate": 2, "replay": 2, "replay a.csv": 2, "run": 2, "audit a b": 2, "demo --fast": 2, "demo --set nope=1": 2,
		"demo --scenario war": 2, "export x --table y": 2, "audit x --from tomorrow": 2, "feed x --speed 0": 2, "simulate --daily 2": 2,
	} {
		if code, out := call(line); code != want || out == "" {
			t.Errorf("dyad %s: exit code %d, want %d, with output %q", line, code, want, out)
		}
	}
	for _, command := range (&app{Console: new(console.Console)}).rootCommand().Commands() {
		if _, help := call(command.Name() + " --help"); !strings.Contains(help, "Examples:\n  dyad "+command.Name()) {
			t.Errorf("the help of %s has no example", command.Name())
		}
	}
}
