package kafka

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// node is one broker's address, with the connections to it that are not in use.
type node struct {
	address     string
	credentials *credentials

	mu     sync.Mutex
	idle   []*connection // the one that was used last comes last
	closed bool
	// throttledUntil is how long the broker has asked this client to hold back, under each quota.
	throttledUntil [quotas]time.Time
}

// quota is what a broker may limit for a client.
type quota int

const (
	requestQuota quota = iota
	produceQuota
	fetchQuota
	quotas
)

func quotaOf(request kmsg.Request) quota {
	switch request.Key() {
	case kmsg.Produce.Int16():
		return produceQuota
	case kmsg.Fetch.Int16():
		return fetchQuota
	}
	return requestQuota
}

// maxIdle is well under the time after which brokers and load balancers drop a silent connection.
const maxIdle = 30 * time.Second

// send makes one exchange, after any throttle time. A Produce does not wait here,
// since its transaction could time out; [Producer.Commit] waits before it begins one.
func (n *node) send(ctx context.Context, request kmsg.Request) (kmsg.Response, error) {
	limit := quotaOf(request)
	if limit != produceQuota {
		if err := Pause(ctx, n.throttled(limit)); err != nil {
			return nil, err
		}
	}
	conn := n.take()
	if conn == nil {
		var err error
		if conn, err = n.credentials.dial(ctx, n.address); err != nil {
			return nil, dialError{err}
		}
	}
	answering, cancel := context.WithTimeout(ctx, timeoutOf(request))
	defer cancel()
	response, err := conn.exchange(answering, request)
	if err != nil {
		_ = conn.Close()
		if ctx.Err() == nil { // what broke this connection has probably broken the others
			n.drop(func(*connection) bool { return true })
		}
		return nil, err
	}
	n.put(conn, limit, response)
	return response, nil
}

// timeoutOf returns how long a broker may take over a request.
func timeoutOf(request kmsg.Request) time.Duration {
	if join, is := request.(*kmsg.JoinGroupRequest); is { // it is answered when all members have joined
		return requestTimeout + time.Duration(join.RebalanceTimeoutMillis)*time.Millisecond
	}
	return requestTimeout
}

// throttled returns what is left of the throttle time under a quota, which is negative once that is over.
func (n *node) throttled(limit quota) time.Duration {
	n.mu.Lock()
	defer n.mu.Unlock()
	return time.Until(n.throttledUntil[limit])
}

// take returns a connection that can be used at once, or nil.
func (n *node) take() *connection {
	now := time.Now()
	n.drop(func(c *connection) bool {
		return now.Sub(c.freeAt) > maxIdle || !c.retireAt.IsZero() && now.After(c.retireAt)
	})
	n.mu.Lock()
	defer n.mu.Unlock()
	for i, conn := range slices.Backward(n.idle) {
		if !conn.freeAt.After(now) {
			n.idle = slices.Delete(n.idle, i, i+1)
			return conn
		}
	}
	return nil
}

// put takes a connection back, and notes the throttle time of its response.
func (n *node) put(conn *connection, limit quota, response kmsg.Response) {
	conn.freeAt = time.Now()
	if r, can := response.(kmsg.ThrottleResponse); can {
		if millis, clientWaits := r.Throttle(); clientWaits { // in old versions the broker has waited instead
			conn.freeAt = conn.freeAt.Add(time.Duration(millis) * time.Millisecond)
		}
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if conn.freeAt.After(n.throttledUntil[limit]) {
		n.throttledUntil[limit] = conn.freeAt
	}
	if n.closed {
		_ = conn.Close()
		return
	}
	n.idle = append(n.idle, conn)
}

// drop closes the idle connections that are unwanted.
func (n *node) drop(unwanted func(*connection) bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.idle = slices.DeleteFunc(n.idle, func(c *connection) bool {
		if !unwanted(c) {
			return false
		}
		_ = c.Close()
		return true
	})
}

// close drops the idle connections, and the others when their requests end.
func (n *node) close() {
	n.mu.Lock()
	n.closed = true
	n.mu.Unlock()
	n.drop(func(*connection) bool { return true })
}
