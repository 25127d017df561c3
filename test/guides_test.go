//go:build unix

package test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"example.com/dyad/internal/kafka/kafkatest"
	"example.com/dyad/internal/settings"
	"example.com/dyad/internal/testenv"
)

func TestEachGuideWorksAsWritten(t *testing.T) {
	t.Parallel()
	var guides sync.WaitGroup // they mostly wait, so together they take the place of one parallel test
	for _, name := range []string{"rides", "dating", "games"} {
		guides.Go(func() { t.Run(name, func(t *testing.T) { checkGuide(t, name) }) })
	}
	guides.Wait()
}

func checkGuide(t *testing.T, name string) {
	page, port := "docs/guides/"+name+".md", freePorts(2)
	addresses := strings.NewReplacer("127.0.0.1:8080", loopback(port), "127.0.0.1:9092", loopback(port+1))
	dir := follow(t, guideSteps(t, page), addresses, "DYAD_KAFKA_LISTEN="+loopback(port+1))

	file := filepath.Join(dir, name+".toml")
	must(t, os.WriteFile(file, []byte(readFile(t, file)+codeBlocks(t, page, "toml")[0]), 0o666))
	if _, err := settings.Load(settings.Sources{File: file}); err != nil {
		t.Errorf("with the settings for production: %v", err)
	}
}

// This also shows that Apache Kafka's records are matched when kcat has written them.
func TestTheGuideToATopicWorksOnApacheKafka(t *testing.T) {
	t.Parallel()
	c := kafkatest.Apache(t)
	steps := slices.DeleteFunc(guideSteps(t, "docs/guides/rides.md"), func(s guideStep) bool {
		return !strings.HasPrefix(s.commands, "cat > rides.toml") && !strings.Contains(s.commands, "taxi")
	})
	follow(t, steps, strings.NewReplacer("127.0.0.1:9092", c.Brokers, "taxi", c.Group))
}

// guideStep is a block of commands in a guide, and the block after it that shows some of their output.
type guideStep struct{ commands, shown string }

func guideSteps(t *testing.T, page string) (steps []guideStep) {
	text := readFile(t, filepath.Join(testenv.Root(), page))
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```(?:\n\n```text\n(.*?)```)?").FindAllStringSubmatch(text, -1) {
		steps = append(steps, guideStep{block[1], block[2]})
	}
	if checked := slices.DeleteFunc(slices.Clone(steps), func(s guideStep) bool { return s.shown == "" }); len(checked) != len(codeBlocks(t, page, "text")) {
		t.Fatalf("%s shows output that follows no commands", page)
	}
	return steps
}

// guidePreamble stops what a failed guide leaves running. It also asks again while a status is
// "received", which a reader would see only on a machine so busy that the worker lags by a second.
const guidePreamble = `trap 'kill $(jobs -p) 2>/dev/null || true' EXIT
curl() {
	local answer
	answer=$(command curl "$@")
	while [[ $* == *wait=* && $answer == *'"status":"received"'* ]]; do answer=$(command curl "$@"); done
	echo "$answer"
}
`

// follow runs steps in one shell, in an empty folder that it returns. Each line that a step shows must
// be in its output, in that order. In such a line, … stands for any text.
func follow(t *testing.T, steps []guideStep, rename *strings.Replacer, env ...string) string {
	const endOfStep = "=== end of step ==="
	must(t, build())
	script := guidePreamble
	for _, step := range steps {
		script += rename.Replace(step.commands) + "echo " + endOfStep + "\n"
	}
	for _, tool := range []string{"curl", "kcat"} {
		if strings.Contains(script, tool) {
			testenv.Tool(t, tool)
		}
	}
	shell := exec.CommandContext(t.Context(), testenv.Tool(t, "bash"), "-euc", script)
	shell.Dir = t.TempDir()
	shell.Env = slices.Concat(os.Environ(), env, []string{"PATH=" + binDir + ":" + os.Getenv("PATH"), "DYAD_METRICS_LISTEN=off"})
	outputs := strings.Split(string(output(t, shell)), endOfStep)
	for i, step := range steps {
		pattern := strings.NewReplacer("…", ".*", "\n", "(?s:.*)").Replace(regexp.QuoteMeta(step.shown))
		if !regexp.MustCompile(pattern).MatchString(outputs[i]) {
			t.Errorf("the commands\n%s\nshould give\n%s\nbut give%s", step.commands, step.shown, outputs[i])
		}
	}
	return shell.Dir
}
