// Package kafka is Dyad's Kafka client: read-committed fetching ([Reader]),
// transactions ([Producer]), topics, and membership of a consumer group ([Group]).
//
// kafka-go supplies SASL mechanisms, codecs, the partitioner and the group's balancer.
// Its messages lack what exactly-once delivery needs (topic IDs, the last offset of a
// batch, producer sequences), so franz-go's kmsg encodes the requests. Its connections
// ignore throttle times and the end of a SASL session, so they are kept here.
//
// A request goes through three layers: call retries it, callOnce finds its broker
// (routes.go), and that broker's node sends it over a free connection (node.go).
package kafka

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	clientID       = "dyad"
	dialTimeout    = 4 * time.Second
	requestTimeout = 15 * time.Second
	retryBudget    = 30 * time.Second // long enough for a broker to fail over
)

// Client talks to one cluster. It is safe for concurrent use.
type Client struct {
	credentials *credentials
	retries     atomic.Int64

	mu            sync.Mutex
	nodes         []*node                 // from the settings and from the cluster; the one that last answered a lookup comes first
	routes        map[route]*node         // an entry is dropped when a request by it fails
	firstAnswered bool                    // the first of the nodes has answered since it became the first
	lowered       map[string]loweredLimit // for topics that have refused a batch of the usual size
}

// Connect reaches a cluster. Unlike other requests it fails within seconds, with a
// hint at which setting to check.
func Connect(ctx context.Context, cluster Cluster) (*Client, error) {
	c := &Client{credentials: &credentials{Cluster: cluster}, routes: make(map[route]*node), lowered: make(map[string]loweredLimit)}
	if err := c.credentials.check(ctx); err != nil {
		return nil, err
	}
	for _, address := range cluster.Brokers {
		c.nodeAt(address)
	}
	ctx, cancel := context.WithTimeout(ctx, 2*dialTimeout+time.Duration(len(c.nodes))*nextBrokerAfter)
	defer cancel()
	// One dropped connection, or one broker that is just going down, is no reason to give up.
	_, err := c.metadata(ctx, "")
	for attempt := 1; err != nil && attempt < 3 && Pause(ctx, 100*time.Millisecond) == nil; attempt++ {
		_, err = c.metadata(ctx, "")
	}
	if err != nil {
		c.Close()
		return nil, fmt.Errorf("cannot reach Kafka at %s: %w; %s", strings.Join(cluster.Brokers, ","), err, connectHint(cluster, err))
	}
	return c, nil
}

// Close drops the client's connections.
func (c *Client) Close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, n := range c.nodes {
		n.close()
	}
}

// Retries returns how many failed requests have been tried again. It leaves out those
// that only found the transaction before them still closing, which is usual.
func (c *Client) Retries() int64 { return c.retries.Load() }

// call sends a request, and retries it until it succeeds, fails permanently or uses
// up retryBudget. check extracts the error from a response. The request must be safe
// to repeat.
func call[R kmsg.Response](ctx context.Context, c *Client, to route, request kmsg.Request, check func(R) error) (response R, err error) {
	err = c.retry(ctx, func() error {
		response, err = callOnce(ctx, c, to, request, check)
		return err
	})
	return response, err
}

// callOnce sends a request to the broker of its route.
func callOnce[R kmsg.Response](ctx context.Context, c *Client, to route, request kmsg.Request, check func(R) error) (response R, err error) {
	send := c.sendToAny
	if to.role != anyRole {
		broker, err := c.resolve(ctx, to)
		if err != nil {
			c.forget(to, err)
			return response, err
		}
		send = broker.send
	}
	raw, err := send(ctx, request)
	if err == nil {
		response = raw.(R)
		err = check(response)
	}
	c.forget(to, err)
	return response, err
}

// permanent marks an error as not to be retried.
type permanent struct{ error }

func (f permanent) Unwrap() error { return f.error }

func (c *Client) retry(ctx context.Context, attempt func() error) error {
	var deadline time.Time // counted from the first failure, which may come after a long throttle time
	// The first pauses are short, because a transaction often finds the one before it still closing.
	for pause := time.Millisecond; ; pause = min(pause*3/2, 500*time.Millisecond) {
		err := attempt()
		if deadline.IsZero() {
			deadline = time.Now().Add(retryBudget)
		}
		if err == nil || !retriable(err) || time.Now().After(deadline) {
			return err
		}
		if Pause(ctx, pause) != nil {
			return errors.Join(ctx.Err(), err)
		}
		if !errors.Is(err, kerr.ConcurrentTransactions) {
			c.retries.Add(1)
		}
	}
}

// Pause waits for a time, and returns an error if ctx has ended by then.
func Pause(ctx context.Context, d time.Duration) error {
	if d > 0 {
		select {
		case <-ctx.Done():
		case <-time.After(d):
		}
	}
	return ctx.Err()
}

// retriable reports whether the same request may succeed later.
func retriable(err error) bool {
	if _, is := errors.AsType[permanent](err); is || Refused(err) {
		return false
	}
	if code, is := errors.AsType[*kerr.Error](err); is {
		// A login that has worked fails for a moment when its password is rotated.
		return code.Retriable || code == kerr.ConcurrentTransactions || code == kerr.SaslAuthenticationFailed
	}
	return true // not an answer from a broker, so probably a network failure
}

// Denied reports whether a request has failed for want of an ACL.
func Denied(err error) bool {
	return isOneOf(err, kerr.TopicAuthorizationFailed, kerr.GroupAuthorizationFailed, kerr.ClusterAuthorizationFailed, kerr.TransactionalIDAuthorizationFailed)
}

// Refused reports whether the cluster has refused a request for a reason that only
// an operator can fix, such as a missing permission.
func Refused(err error) bool {
	return Denied(err) || isOneOf(err, kerr.UnsupportedVersion, kerr.InvalidTransactionTimeout, kerr.PolicyViolation,
		kerr.InvalidSessionTimeout, kerr.InconsistentGroupProtocol, kerr.GroupMaxSizeReached)
}

// Remedy adds to an error that is [Refused] what an operator can do about it.
func Remedy(err error) error {
	const withoutTransactions = "on a cluster without transactions set kafka.delivery=at-least-once"
	var remedy string
	switch {
	case errors.Is(err, kerr.TransactionalIDAuthorizationFailed):
		remedy = "see the ACLs in docs/kafka.md, and " + withoutTransactions
	case Denied(err):
		remedy = "see the ACLs in docs/kafka.md"
	case errors.Is(err, kerr.UnsupportedVersion):
		remedy = withoutTransactions
	case errors.Is(err, kerr.InvalidTransactionTimeout):
		remedy = fmt.Sprintf("raise the brokers' transaction.max.timeout.ms to %d", transactionTimeout.Milliseconds())
	case errors.Is(err, kerr.InvalidSessionTimeout):
		remedy = "set kafka.session_timeout between the brokers' group.min.session.timeout.ms and group.max.session.timeout.ms"
	case errors.Is(err, kerr.InconsistentGroupProtocol):
		remedy = "another program uses this group, so give kafka.group another name"
	default:
		return err
	}
	return fmt.Errorf("%w; %s", err, remedy)
}

func isOneOf(err error, targets ...error) bool {
	for _, target := range targets {
		if errors.Is(err, target) {
			return true
		}
	}
	return false
}

func wrapf(err error, format string, args ...any) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", fmt.Sprintf(format, args...), err)
}
