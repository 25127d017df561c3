package worker

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"example.com/dyad/internal/kafka"
)

// Handler serves /metrics; /healthz, which answers while the process lives; and /readyz,
// which does so while the worker is in its group and every partition makes progress.
func (w *Worker) Handler() http.Handler {
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.HandlerFor(w.metrics.registry, promhttp.HandlerOpts{}))
	routes.HandleFunc("GET /healthz", func(out http.ResponseWriter, _ *http.Request) { fmt.Fprintln(out, "ok") })
	routes.HandleFunc("GET /readyz", func(out http.ResponseWriter, _ *http.Request) {
		switch stalled, why := w.stalled(), w.whyStopped.Load(); {
		case why != nil:
			http.Error(out, strings.TrimSpace("a partition is stopped: "+*why+"\n"+stalled), http.StatusServiceUnavailable)
		case stalled != "":
			http.Error(out, stalled, http.StatusServiceUnavailable)
		case !w.ready.Load():
			http.Error(out, "joining the group, or recovering", http.StatusServiceUnavailable)
		default:
			fmt.Fprintln(out, "ready")
		}
	})
	return routes
}

// steps are what the stages are doing just now. Each should take a moment, so one
// that lasts shows a stall, whatever its cause.
type steps struct {
	mu    sync.Mutex
	began map[*string]time.Time
}

// watch returns the function with which a stage begins a step of some kind, and
// which returns the function that ends it. The stage takes one such step at a time.
func (s *steps) watch(format string, args ...any) (begin func() (end func())) {
	what := fmt.Sprintf(format, args...)
	end := func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.began, &what)
	}
	return func() func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.began == nil {
			s.began = make(map[*string]time.Time)
		}
		s.began[&what] = time.Now()
		return end
	}
}

// stalled names the steps that have lasted longer than the group would wait for a
// silent worker. It is empty if there are none.
func (w *Worker) stalled() string {
	w.steps.mu.Lock()
	defer w.steps.mu.Unlock()
	var all []string
	for what, began := range w.steps.began {
		if time.Since(began) > w.kafka.SessionTimeout {
			all = append(all, *what)
		}
	}
	if len(all) == 0 {
		return ""
	}
	slices.Sort(all)
	return fmt.Sprintf("no progress for over %s: %s", w.kafka.SessionTimeout, strings.Join(all, "; "))
}

// reportStalls logs when a stall begins and when it ends, until ctx does.
func (w *Worker) reportStalls(ctx context.Context) {
	for was := false; kafka.Pause(ctx, time.Second) == nil; {
		stalled := w.stalled()
		switch {
		case stalled != "" && !was:
			w.Log.Warn().Msg(stalled)
		case stalled == "" && was:
			w.Log.Info().Msg("no step is stalled any more")
		}
		was = stalled != ""
	}
}
