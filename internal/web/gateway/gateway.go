// Package gateway is the HTTP API behind `dyad serve`, which openapi.json describes.
//
// A gateway keeps no state of its own. It publishes to the request topic, and answers from
// what it has lately read of the outcome and status topics:
//
//	POST, PATCH, DELETE -> message.go -> partitions.go -> publisher.go -> request topic
//	outcome and status topics -> follow.go -> tickets.go, pools.go, streams.go -> GET
//
// So any number can run side by side, and one that restarts reads its answers back.
package gateway

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	stdlog "log"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"

	"example.com/dyad/internal/kafka"
	"example.com/dyad/internal/settings"
	"example.com/dyad/matcher"
)

// Gateway is one HTTP server.
type Gateway struct {
	settings *settings.Settings
	log      zerolog.Logger
	listener net.Listener
	tls      *tls.Config // nil for plain HTTP
	token    *reloaded[[]byte]

	messages  *composer
	publisher *publisher
	tickets   *tickets
	pools     *pools
	streams   *streams
	follower  *follower
	metrics   *metrics

	connections     atomic.Int64
	writes, waiters slots         // for calls that publish, and for long polls and streams
	stopping        chan struct{} // closed when long polls and streams are to end
}

const (
	maxBodyBytes = 512 << 10
	maxWrites    = 1024 // at once
	// clientTimeout is how long a client may take to send a request, or to take a response or an event.
	clientTimeout = 10 * time.Second
)

// Listen checks the settings and opens the address. An address with no host is on loopback.
func Listen(address string, s *settings.Settings, config matcher.Config, log zerolog.Logger) (*Gateway, error) {
	if s.Kafka.StatusTopic == "" {
		return nil, fmt.Errorf("the gateway needs the status topic; set kafka.status_topic=%s.status, for the workers too", s.Kafka.Group)
	}
	g := &Gateway{
		settings: s, log: log, stopping: make(chan struct{}),
		tickets: newTickets(s.Gateway.Window, s.Gateway.MemoryBytes), pools: newPools(s.Gateway.Window, log), streams: new(streams),
		writes: make(slots, maxWrites), waiters: make(slots, s.Gateway.Connections*4/5), // so that those who wait leave room for others
	}
	g.follower = &follower{Gateway: g, began: time.Now(), caughtUp: make(chan struct{}), currentAt: make(map[topicPartition]time.Time)}
	g.metrics = newMetrics(g)
	var err error
	if g.messages, err = newComposer(s.Input, config); err != nil {
		return nil, err
	}
	if err = g.loadSecrets(); err != nil {
		return nil, err
	}
	at, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("--listen: %w; give a host and a port, such as 127.0.0.1:8080", err)
	}
	if at.IP == nil {
		at.IP = net.IPv4(127, 0, 0, 1)
	}
	if !at.IP.IsLoopback() && g.token == nil {
		return nil, fmt.Errorf("--listen: other machines could reach %s, so the gateway needs a token; set gateway.token_file or DYAD_GATEWAY_TOKEN", address)
	}
	if !at.IP.IsLoopback() && g.tls == nil {
		log.Warn().Msg("the token and all requests cross the network in the clear; set gateway.tls_cert and gateway.tls_key, unless a proxy adds TLS")
	}
	if g.listener, err = net.ListenTCP("tcp", at); err != nil {
		return nil, fmt.Errorf("--listen: %w; choose another address", err)
	}
	return g, nil
}

// URL returns where the gateway listens.
func (g *Gateway) URL() string {
	if g.tls != nil {
		return "https://" + g.listener.Addr().String()
	}
	return "http://" + g.listener.Addr().String()
}

// Probes returns the routes /healthz and /readyz.
func (g *Gateway) Probes() http.Handler {
	mux := http.NewServeMux()
	for pattern, handlers := range g.probes() {
		mux.Handle(pattern, g.route(pattern, handlers))
	}
	return mux
}

// Close gives up the address.
func (g *Gateway) Close() { _ = g.listener.Close() }

// Serve answers calls until ctx ends. It then finishes those that publish, and ends those that wait.
func (g *Gateway) Serve(ctx context.Context, client *kafka.Client, registry prometheus.Registerer) error {
	var background sync.WaitGroup
	defer background.Wait()
	serving, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	g.publisher = &publisher{ctx: serving, client: client, topic: g.settings.Kafka.RequestsTopic, running: &background}
	g.follower.client = client
	registry.MustRegister(g.metrics.all...)

	server := &http.Server{
		Handler: g.guard(g.routes()), TLSConfig: g.tls, ConnState: g.countConnection, ConnContext: g.markExcess,
		ReadTimeout: clientTimeout, WriteTimeout: 3 * clientTimeout, IdleTimeout: 90 * time.Second, MaxHeaderBytes: 32 << 10,
		ErrorLog: stdlog.New(serverLog{g.log}, "", 0),
	}
	failed := make(chan error, 2)
	background.Go(func() { failed <- g.follower.run(serving) })
	background.Go(func() {
		if g.tls != nil {
			failed <- server.ServeTLS(g.listener, "", "")
		} else {
			failed <- server.Serve(g.listener)
		}
	})
	g.log.Info().Str("url", g.URL()).Msg("the gateway is listening")

	var err error
	select {
	case <-ctx.Done():
	case err = <-failed:
	}
	close(g.stopping)
	finishing, cancel := context.WithTimeout(serving, publishTimeout+time.Second)
	defer cancel()
	if errors.Is(server.Shutdown(finishing), context.DeadlineExceeded) {
		_ = server.Close()
	}
	return kafka.Remedy(err)
}

func (g *Gateway) isStopping() bool {
	select {
	case <-g.stopping:
		return true
	default:
		return false
	}
}

// serverLog takes the server's own log, which is mostly of clients that hang up.
type serverLog struct{ log zerolog.Logger }

func (w serverLog) Write(line []byte) (int, error) {
	level := zerolog.DebugLevel
	if bytes.Contains(line, []byte("panic")) || bytes.Contains(line, []byte("Accept error")) {
		level = zerolog.ErrorLevel
	}
	w.log.WithLevel(level).Msg(string(bytes.TrimSpace(line)))
	return len(line), nil
}

// slots limits how many calls of a kind are under way.
type slots chan struct{}

func (s slots) take() bool {
	select {
	case s <- struct{}{}:
		return true
	default:
		return false
	}
}

func (s slots) release() { <-s }
