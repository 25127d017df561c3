//go:build unix

package test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"example.com/dyad/internal/kafka/kafkatest"
	"example.com/dyad/internal/testenv"
)

// api is a client of a gateway.
type api struct {
	url, token string
	client     *http.Client
}

// startGateway runs a command with --listen, and waits until its gateway is ready.
func startGateway(tb testing.TB, token string, set []string, args ...string) (api, *process) {
	address := loopback(freePorts(1))
	p := newProcess(tb, func() *exec.Cmd {
		command := dyad(tb, set, append(args, "--listen", address)...)
		command.Env = append(os.Environ(), "DYAD_GATEWAY_TOKEN="+token)
		return command
	})
	transport := &http.Transport{MaxIdleConnsPerHost: 10_000}
	tb.Cleanup(transport.CloseIdleConnections)
	a := api{"http://" + address, token, &http.Client{Transport: transport}}
	a.awaitReady(tb)
	return a, p
}

func (a api) awaitReady(tb testing.TB) {
	kafkatest.Eventually(tb, "the gateway is ready", func() bool { code, _ := a.call(http.MethodGet, "/readyz", ""); return code == http.StatusOK })
}

// call returns the code 0 if there is no response.
func (a api) call(method, path, body string) (code int, text string) {
	request, err := http.NewRequest(method, a.url+path, strings.NewReader(body))
	if err != nil {
		return 0, err.Error()
	}
	request.Header.Set("Authorization", "Bearer "+a.token)
	response, err := a.client.Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	data, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(data)
}

// embeddedGateway starts a worker with a gateway, on the embedded broker. Its pool "teams" makes groups.
func embeddedGateway(t *testing.T, token string) api {
	set := []string{"kafka.listen=127.0.0.1:0", "metrics.listen=off", "pools.teams.group.size=4", "pools.teams.group.teams=2"}
	a, _ := startGateway(t, token, set, "run", "--out", t.TempDir())
	return a
}

func TestTheReadmesCallsBothReadTheirMatch(t *testing.T) {
	testenv.Tool(t, "curl")
	if readme := readFile(t, filepath.Join(testenv.Root(), "README.md")); !strings.Contains(readme, "`go run ./cmd/dyad demo --live`") {
		t.Fatal("the README starts the demo in another way")
	}
	a, demo := startGateway(t, "", nil, "demo", "--live", "--out", t.TempDir())
	script := strings.ReplaceAll(codeBlocks(t, "README.md", "sh")[0], "127.0.0.1:8080", a.url)
	if out := string(output(t, exec.Command("sh", "-ec", script))); strings.Count(out, `"status":"matched"`) != 2 || strings.Count(out, `"a_id":"r1","b_id":"d1"`) != 2 {
		t.Errorf("the calls give:\n%s", out)
	}
	kafkatest.Eventually(t, "the demo's own riders and drivers wait", func() bool {
		_, pool := a.call(http.MethodGet, "/v1/pools/default", "")
		return strings.Contains(pool, `"side":"rider"`) && strings.Contains(pool, `"side":"driver"`)
	})
	must(t, demo.signal(syscall.SIGINT))
}

func TestTheLiveDemoKeepsItsTopicsOnDiskUntilItEnds(t *testing.T) {
	out, temporary := t.TempDir(), t.TempDir()
	demo := newProcess(t, func() *exec.Cmd {
		command := dyad(t, nil, "demo", "--live", "--out", out, "--listen", "127.0.0.1:0")
		command.Env = append(os.Environ(), "TMPDIR="+temporary)
		return command
	})
	files := func(pattern string) []string {
		found, err := filepath.Glob(filepath.Join(temporary, pattern))
		must(t, err)
		return found
	}
	kafkatest.Eventually(t, "the requests are on disk", func() bool { return len(files("dyad-broker-*/*/dyad.requests*/*")) > 0 })
	must(t, demo.signal(syscall.SIGINT))
	if left := files("*"); len(left) > 0 {
		t.Errorf("%v is left", left)
	}
}

// Schemathesis makes up calls from the document, right and wrong, and checks each response against it.
// Three of its checks do not apply. A cancelled request still has a status. And the document leaves the rules
// of a request's fields to the worker's own reader, which refuses some that it allows, and reads a number in quotes.
func TestTheAPIAgreesWithItsOpenAPIDocument(t *testing.T) {
	python, token := testenv.Python(t), "a-token-for-this-test"
	a := embeddedGateway(t, token)
	check := func(parameters, want string, flags ...string) {
		command := exec.CommandContext(t.Context(), filepath.Join(filepath.Dir(python), "schemathesis"), append([]string{"run", a.url + "/openapi.json",
			"--header", "Authorization: Bearer " + token, "--checks", "all", "--exclude-checks", "positive_data_acceptance,negative_data_rejection,use_after_free",
			"--seed", "1", "--request-timeout", "60", "--no-color"}, flags...)...)
		command.Dir = t.TempDir()
		must(t, os.WriteFile(filepath.Join(command.Dir, "schemathesis.toml"), []byte("[parameters]\n\"query.wait\" = \"20ms\"\n"+parameters), 0o666)) // or polls take minutes
		if out := string(output(t, command)); !strings.Contains(out, want) {
			t.Errorf("not every operation was tested:\n%s", out)
		}
	}
	check("", "Tested: 9", "--exclude-operation-id", "streamOutcomes", "--max-examples", "15")

	// Calls that are made up never fill a group.
	for _, id := range []string{"a", "b", "c"} {
		a.call(http.MethodPost, "/v1/pools/teams/requests", `{"id":"`+id+`","vector":[1],"party_seats":2}`)
	}
	kafkatest.Eventually(t, "a group is made", func() bool {
		_, pool := a.call(http.MethodGet, "/v1/pools/teams", "")
		return strings.Contains(pool, `"groups"`) && strings.Contains(pool, `"waiting_seats"`)
	})
	check("\"path.pool\" = \"teams\"\n\"path.id\" = \"a\"\n", "Tested: 2",
		"--include-operation-id", "getRequest", "--include-operation-id", "getPool", "--phases", "examples")
}

func TestTheLivePageInABrowser(t *testing.T) {
	python, chromium, token := testenv.Python(t), testenv.Tool(t, "chromium"), "a-token-for-this-test"
	awkward := `"'></p><img id="injected" src=x onerror=alert(1)>/#?%` + strings.Repeat("W", 120)
	a := embeddedGateway(t, token)
	if code, text := a.call(http.MethodPost, "/v1/pools/"+url.PathEscape(awkward)+"/requests", fmt.Sprintf(`{"id":%q,"side":%[1]q,"lat":52.23,"lon":21.01}`, awkward)); code != http.StatusAccepted {
		t.Fatal(text)
	}
	var got struct {
		Drawn, Matched, Overflows, Injected bool
		Faults                              []string
	}
	must(t, json.Unmarshal(output(t, exec.CommandContext(t.Context(), python, "testdata/drive_page.py", chromium, a.url, token, awkward)), &got))
	if !got.Drawn || !got.Matched || got.Overflows || got.Injected || len(got.Faults) > 0 {
		t.Errorf("the browser found %+v", got)
	}
}

// Clients post without a pause, and send a call again until it gets a 202.
func TestKillingAGatewayLosesAndDoublesNoRequest(t *testing.T) {
	kafkatest.Each(t, func(t *testing.T, c *kafkatest.Cluster) {
		set, dir := append(c.Settings(), "kafka.status_topic="+c.Group+".status", "kafka.partitions=3", "rules.max_wait=1s"), t.TempDir()
		worker := newProcess(t, func() *exec.Cmd { return dyad(t, set, "run", "--out", dir) })
		a, gateway := startGateway(t, "", set, "serve")

		var sent atomic.Int64
		var enough atomic.Bool
		var clients sync.WaitGroup
		for range 16 {
			clients.Go(func() {
				for !enough.Load() && t.Context().Err() == nil {
					n := sent.Add(1)
					for code := 0; code != http.StatusAccepted && t.Context().Err() == nil; {
						if code, _ = a.call(http.MethodPost, fmt.Sprintf("/v1/pools/p%d/requests", n%5), fmt.Sprintf(`{"id":"r%d","vector":[%d]}`, n, n%50)); code == 0 {
							time.Sleep(20 * time.Millisecond)
						}
					}
				}
			})
		}
		for kills := range int64(3) {
			kafkatest.Eventually(t, "more requests are sent", func() bool { return sent.Load() > 300*(kills+1) })
			_ = gateway.signal(syscall.SIGKILL)
			gateway.start()
			a.awaitReady(t)
		}
		enough.Store(true)
		clients.Wait()

		for n := range sent.Load() {
			if _, text := a.call(http.MethodGet, fmt.Sprintf("/v1/pools/p%d/requests/r%d?wait=50s", (n+1)%5, n+1), ""); !strings.Contains(text, `matched"`) {
				t.Fatalf("request %d of %d: %s", n+1, sent.Load(), text)
			}
		}
		must(t, worker.signal(syscall.SIGTERM))
		outcomes := 0
		for _, count := range countAttempts(t, outcomeMessages(c)) {
			outcomes += count
		}
		if int64(outcomes) != sent.Load() {
			t.Errorf("%d requests have %d outcomes", sent.Load(), outcomes)
		}
	})
}
