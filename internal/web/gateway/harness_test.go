package gateway

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"

	"example.com/dyad/internal/kafka"
	"example.com/dyad/internal/kafka/kafkatest"
	"example.com/dyad/internal/settings"
	"example.com/dyad/internal/worker"
	"example.com/dyad/matcher"
)

var must = kafkatest.Must

// market is one set of topics and settings, for workers and gateways.
type market struct {
	*kafkatest.Cluster
	t   *testing.T
	set []string
}

func newMarket(t *testing.T, c *kafkatest.Cluster, set ...string) *market {
	return &market{c, t, append(append(c.Settings(), "kafka.status_topic="+c.Group+".status"), set...)}
}

// embeddedMarket has its worker running.
func embeddedMarket(t *testing.T, set ...string) *market {
	t.Parallel()
	m := newMarket(t, kafkatest.At(t, kafkatest.Embedded(t).Address), set...)
	m.startWorker()
	return m
}

// marketWithoutWorker has topics of one partition.
func marketWithoutWorker(t *testing.T, set ...string) *market {
	t.Parallel()
	m := newMarket(t, kafkatest.At(t, kafkatest.Embedded(t).Address), set...)
	for _, topic := range []string{m.Requests, m.Outcomes, m.Group + ".status"} {
		m.Create(topic, 1)
	}
	return m
}

func (m *market) load(environ ...string) (*settings.Settings, matcher.Config) {
	s, err := settings.Load(settings.Sources{Flags: m.set, Environ: environ})
	must(m.t, err)
	config, err := s.Matcher(matcher.Config{}, zerolog.Nop())
	must(m.t, err)
	return s, config
}

// background runs a function until stop is called, or the test ends.
func (m *market) background(run func(context.Context) error) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	result := make(chan error, 1)
	go func() { result <- run(ctx) }()
	stop = sync.OnceFunc(func() {
		cancel()
		must(m.t, <-result)
	})
	m.t.Cleanup(stop)
	return stop
}

func (m *market) startWorker() {
	s, config := m.load()
	dir := m.t.TempDir()
	m.background(func(ctx context.Context) error {
		return worker.RunProcess(ctx, worker.Options{Settings: s, Config: config, Log: zerolog.Nop()}, dir)
	})
}

// served is a gateway that is ready, with a client.
type served struct {
	*Gateway
	t      *testing.T
	client *http.Client
	stop   func()
}

func (m *market) startGateway() *served {
	s, config := m.load()
	g, err := Listen(":0", s, config, zerolog.Nop())
	must(m.t, err)
	client, err := kafka.Connect(m.t.Context(), kafka.Cluster(s.Kafka.Cluster()))
	must(m.t, err)
	m.t.Cleanup(client.Close)
	stop := m.background(func(ctx context.Context) error { return g.Serve(ctx, client, prometheus.NewRegistry()) })
	kafkatest.Eventually(m.t, "the gateway is ready", g.follower.hasStarted)
	transport := new(http.Transport)
	m.t.Cleanup(transport.CloseIdleConnections)
	return &served{g, m.t, &http.Client{Transport: transport}, stop}
}

// answer is a response with its body.
type answer struct {
	code   int
	header http.Header
	text   string
}

// open makes a call, given as "METHOD PATH BODY". A path with no / in front is under /v1/pools/. Each header is "Name: value".
func (s *served) open(call string, headers ...string) (*http.Response, error) {
	parts := append(strings.SplitN(call, " ", 3), "")
	if !strings.HasPrefix(parts[1], "/") {
		parts[1] = "/v1/pools/" + parts[1]
	}
	request, err := http.NewRequestWithContext(s.t.Context(), parts[0], s.URL()+parts[1], strings.NewReader(parts[2]))
	if err != nil {
		return nil, err
	}
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		if request.Header.Set(name, value); name == "Host" {
			request.Host = value
		}
	}
	return s.client.Do(request)
}

// call may be used on any goroutine. If there is no response, the text is the error.
func (s *served) call(call string, headers ...string) answer {
	response, err := s.open(call, headers...)
	if err != nil {
		return answer{text: err.Error()}
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(response.Body)
	return answer{response.StatusCode, response.Header, string(text)}
}

// is reports whether an answer is as wanted: a status code, and then texts that its body has, with | between.
func (a answer) is(want string) bool {
	parts := strings.Split(want, "|")
	for _, part := range parts[1:] {
		if !strings.Contains(a.text, part) {
			return false
		}
	}
	var p problem
	isProblem := json.Unmarshal([]byte(a.text), &p) == nil && p.Status == a.code && p.Detail != "" && a.header.Get("Content-Type") == "application/problem+json"
	return parts[0] == fmt.Sprint(a.code) && isProblem == (a.code >= 400)
}

func (s *served) expect(call, want string, headers ...string) answer {
	s.t.Helper()
	a := s.call(call, headers...)
	if !a.is(want) {
		s.t.Errorf("%.200s %q\n got %d %s\nwant %s", call, headers, a.code, a.text, want)
	}
	return a
}

func (s *served) await(call, want string, headers ...string) {
	s.t.Helper()
	kafkatest.Eventually(s.t, call+" gives "+want, func() bool { return s.call(call, headers...).is(want) })
}
