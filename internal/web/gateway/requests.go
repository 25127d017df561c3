package gateway

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"example.com/dyad/internal/kafka"
	"example.com/dyad/internal/settings"
	"example.com/dyad/schemas"
)

func (g *Gateway) postRequest(out http.ResponseWriter, r *http.Request) (int, any, *problem) {
	return g.publish(out, r, schemas.Request)
}

func (g *Gateway) updateRequest(out http.ResponseWriter, r *http.Request) (int, any, *problem) {
	return g.publish(out, r, schemas.Update)
}

func (g *Gateway) requeueRequest(out http.ResponseWriter, r *http.Request) (int, any, *problem) {
	return g.publish(out, r, schemas.Requeue)
}

func (g *Gateway) cancelRequest(out http.ResponseWriter, r *http.Request) (int, any, *problem) {
	return g.publish(out, r, schemas.Cancel)
}

// publish answers 202 once Kafka has the event that a call stands for.
func (g *Gateway) publish(out http.ResponseWriter, r *http.Request, kind schemas.EventType) (int, any, *problem) {
	if !g.writes.take() {
		return 0, nil, errBusy
	}
	defer g.writes.release()
	body, err := io.ReadAll(http.MaxBytesReader(out, r.Body, maxBodyBytes))
	if _, is := errors.AsType[*http.MaxBytesError](err); is {
		return 0, nil, problemf(http.StatusRequestEntityTooLarge, string(schemas.TooLarge), "a body may have at most %d bytes", maxBodyBytes)
	} else if err != nil {
		return 0, nil, problemf(http.StatusRequestTimeout, "slow_client", "the body did not come whole within %s", clientTimeout)
	}
	m, p := g.messages.compose(r.Context(), kind, r.PathValue("pool"), r.PathValue("id"), body)
	if p != nil {
		return 0, nil, p
	}
	attempt := m.attempt // that the call is about, or 0 for the latest
	if !kind.IsRequest() {
		if attempt, p = readAttempt(r.URL.Query()); p != nil {
			return 0, nil, p
		}
	}
	// A cancel with a body may have a time of its own, by which the engine tells a resend.
	isPlainCancel := kind == schemas.Cancel && len(bytes.Trim(body, "{} \t\r\n")) == 0
	if !isPlainCancel || !g.tickets.isCancelled(m.key, attempt, time.Now()) || !g.follower.isCurrent() {
		sent, p := g.send(r.Context(), kind, m, attempt)
		switch {
		case p != nil:
			return 0, nil, p
		case kind.IsRequest():
			g.tickets.received(m.key, sent)
		case kind == schemas.Update:
			g.tickets.updated(m.key, sent.began)
		case isPlainCancel:
			g.tickets.cancelled(m.key, sent)
		}
	}

	location := "/v1/pools/" + escapeSegment(m.pool) + "/requests/" + escapeSegment(m.id)
	if attempt > 1 {
		location += "?attempt=" + strconv.Itoa(int(attempt))
	}
	out.Header().Set("Location", location)
	if known, _ := g.tickets.look(m.key, attempt, time.Now()); known.Status != "" && !kind.IsRequest() {
		return http.StatusAccepted, known, nil
	}
	return http.StatusAccepted, receivedView(m.key, attempt), nil
}

// send returns once Kafka has a message on each partition that needs it.
func (g *Gateway) send(ctx context.Context, kind schemas.EventType, m *message, attempt int32) (sending, *problem) {
	sent := sending{attempt: max(attempt, 1), began: time.Now()}
	known, _ := g.tickets.look(m.key, attempt, sent.began)
	if kind == schemas.Requeue {
		if latest, _ := g.tickets.look(m.key, 0, sent.began); latest.Status == waiting && latest.number() < attempt {
			return sent, problemf(http.StatusConflict, "still_waiting", "this request is waiting; only one that has had its outcome can be requeued")
		}
	} else if kind == schemas.Cancel {
		sent.attempt = max(attempt, known.number())
	}
	partitions, p := g.partitionsFor(kind, m.key, known)
	if p != nil {
		return sent, p
	}
	if p := explainFailure(g.publisher.publish(ctx, partitions, m), m); p != nil {
		return sent, p
	}
	g.metrics.publish.Observe(time.Since(sent.began).Seconds())
	sent.partition = partitions[0]
	return sent, nil
}

// escapeSegment also escapes the names . and .., which a path would lose.
func escapeSegment(name string) string {
	if name == "." || name == ".." {
		return strings.Repeat("%2E", len(name))
	}
	return url.PathEscape(name)
}

var errBusy = problemf(http.StatusTooManyRequests, "busy", "the gateway is waiting for Kafka with too many calls; try again, or run more gateways")

func explainFailure(err error, m *message) *problem {
	if err == nil {
		return nil
	}
	if _, is := errors.AsType[*kafka.TooLargeError](err); is {
		return problemf(http.StatusRequestEntityTooLarge, string(schemas.TooLarge), "%v", err)
	}
	p := problemf(http.StatusServiceUnavailable, "not_acknowledged",
		"Kafka may or may not have the message, so send it again with the same id: %v", kafka.Remedy(err))
	p.ID = m.id
	return p
}

// maxWait is the longest that one call holds on. It is under the idle timeout of most proxies.
const maxWait = 55 * time.Second

func (g *Gateway) getRequest(out http.ResponseWriter, r *http.Request) (int, any, *problem) {
	query := r.URL.Query()
	wait, badWait := readWait(query)
	attempt, badAttempt := readAttempt(query)
	if p := cmp.Or(badWait, badAttempt); p != nil {
		return 0, nil, p
	}
	k := key{r.PathValue("pool"), r.PathValue("id")}
	v, _ := g.tickets.look(k, attempt, time.Now())
	if wait > 0 && !v.isFinal() {
		if !g.waiters.take() {
			return 0, nil, g.tooManyWaiters()
		}
		defer g.waiters.release()
		_ = http.NewResponseController(out).SetWriteDeadline(time.Now().Add(wait + clientTimeout))
		v = g.awaitFinal(r, k, attempt, time.Now().Add(wait))
	}
	switch {
	case !v.isFinal() && !g.follower.isCurrent(): // it may well exist, or have had its outcome
		return 0, nil, g.follower.trouble()
	case v.Status != "":
		return http.StatusOK, v, nil
	case g.isStopping(): // a long poll was cut short
		return 0, nil, problemf(http.StatusServiceUnavailable, "stopping", "this gateway is stopping, and has not heard of that request; ask again")
	}
	return 0, nil, problemf(http.StatusNotFound, "unknown_request",
		"this gateway has not heard of that request: no worker has read it yet, or it is older than gateway.window or gateway.memory_bytes allow")
}

func (g *Gateway) tooManyWaiters() *problem {
	return problemf(http.StatusTooManyRequests, "too_many_waiters",
		"%d long polls and streams are open; raise gateway.connections, or run more gateways", cap(g.waiters))
}

func readWait(query url.Values) (time.Duration, *problem) {
	if !query.Has("wait") {
		return 0, nil
	}
	wait, err := settings.ParseDuration(query.Get("wait"))
	if err != nil || wait < 0 || query.Get("wait") == "" {
		return 0, problemf(http.StatusBadRequest, "bad_query", "wait must be a duration such as 30s")
	}
	return min(wait, maxWait), nil
}

func readAttempt(query url.Values) (int32, *problem) {
	if !query.Has("attempt") {
		return 0, nil
	}
	n, err := strconv.ParseInt(query.Get("attempt"), 10, 32)
	if err != nil || n < 1 || n > schemas.MaxAttempt {
		return 0, problemf(http.StatusBadRequest, "bad_query", "attempt must be a whole number from 1 to %d", schemas.MaxAttempt)
	}
	return int32(n), nil
}

// awaitFinal returns a request's view once that is final, or the time is up, or the call is to end.
func (g *Gateway) awaitFinal(r *http.Request, k key, attempt int32, until time.Time) view {
	changed, stop := g.tickets.watch(k)
	defer stop()
	for ending := false; ; {
		now := time.Now()
		v, changesAt := g.tickets.look(k, attempt, now)
		if v.isFinal() || ending || !now.Before(until) {
			return v
		}
		if changesAt.IsZero() || changesAt.After(until) {
			changesAt = until
		}
		select {
		case <-changed:
		case <-time.After(changesAt.Sub(now)):
		case <-g.stopping:
			ending = true
		case <-r.Context().Done():
			ending = true
		}
	}
}
