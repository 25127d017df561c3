package kafka

import (
	"cmp"
	"context"
	"errors"
	"net"
	"reflect"
	"slices"
	"strconv"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// route names the broker that a request must go to. The zero route is to any.
type route struct {
	role      role
	name      string // of the topic, group or transaction
	partition int32
}

type role int8

const (
	anyRole role = iota
	leader
	controller
	groupCoordinator
	transactionCoordinator
)

// resolve returns a route's broker, from the cache if possible.
func (c *Client) resolve(ctx context.Context, to route) (*node, error) {
	c.mu.Lock()
	broker := c.routes[to]
	c.mu.Unlock()
	if broker != nil {
		return broker, nil
	}
	address, err := c.lookUp(ctx, to)
	if err != nil {
		return nil, dialError{err}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.routes[to] = c.nodeAt(address)
	return c.routes[to], nil
}

// forget has a route looked up anew after a failure, since the leader or coordinator may have moved.
// The broker that gave the route may not know that, so another is asked.
func (c *Client) forget(to route, err error) {
	if err == nil || to.role == anyRole || errors.Is(err, kerr.ConcurrentTransactions) {
		return
	}
	if retriable(err) {
		c.askAnother()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.routes, to)
}

// askAnother moves the broker that answered last to the back. It does so once for each answer:
// otherwise several routes that fail together could bring the same broker to the front again.
func (c *Client) askAnother() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.firstAnswered {
		c.nodes, c.firstAnswered = append(c.nodes[1:], c.nodes[0]), false
	}
}

// lookUp returns the address of a route's broker.
func (c *Client) lookUp(ctx context.Context, to route) (string, error) {
	if to.role == groupCoordinator || to.role == transactionCoordinator {
		request := kmsg.NewPtrFindCoordinatorRequest()
		request.CoordinatorKey = to.name
		request.CoordinatorType = int8(to.role - groupCoordinator)
		response, err := callOnce(ctx, c, route{}, request,
			func(r *kmsg.FindCoordinatorResponse) error { return kerr.ErrorForCode(r.ErrorCode) })
		if err != nil {
			return "", err
		}
		return addressOf(response.Host, response.Port), nil
	}
	response, err := c.metadata(ctx, to.name)
	if err != nil {
		return "", err
	}
	id := response.ControllerID
	if to.role == leader {
		topic := response.Topics[0]
		i := slices.IndexFunc(topic.Partitions, func(p kmsg.MetadataResponseTopicPartition) bool { return p.Partition == to.partition })
		if i < 0 {
			return "", cmp.Or(kerr.ErrorForCode(topic.ErrorCode), error(kerr.UnknownTopicOrPartition))
		}
		id = topic.Partitions[i].Leader
	}
	for _, broker := range response.Brokers {
		if broker.NodeID == id {
			return addressOf(broker.Host, broker.Port), nil
		}
	}
	return "", kerr.LeaderNotAvailable
}

func addressOf(host string, port int32) string {
	return net.JoinHostPort(host, strconv.Itoa(int(port)))
}

// nodeAt returns the node of an address, and adds it if it is new. The caller holds c.mu.
func (c *Client) nodeAt(address string) *node {
	i := slices.IndexFunc(c.nodes, func(n *node) bool { return n.address == address })
	if i < 0 {
		i = len(c.nodes)
		c.nodes = append(c.nodes, &node{address: address, credentials: c.credentials})
	}
	return c.nodes[i]
}

// discover adds the brokers that the cluster advertises. It drops those that have
// left it, except for the ones in the settings and those that a route still names.
func (c *Client) discover(brokers []kmsg.MetadataResponseBroker) {
	c.mu.Lock()
	defer c.mu.Unlock()
	wanted := make(map[*node]bool)
	for _, broker := range brokers {
		wanted[c.nodeAt(addressOf(broker.Host, broker.Port))] = true
	}
	for _, n := range c.routes {
		wanted[n] = true
	}
	c.nodes = slices.DeleteFunc(c.nodes, func(n *node) bool {
		gone := len(brokers) > 0 && !wanted[n] && !slices.Contains(c.credentials.Brokers, n.address)
		if gone {
			n.close()
		}
		return gone
	})
}

// nextBrokerAfter is how long one broker has to answer before another is asked too.
const nextBrokerAfter = 500 * time.Millisecond

// sendToAny returns the first answer that any known broker gives to a request,
// which must be safe to repeat. It starts with the one that answered last, so a
// dead or frozen broker delays one request, and that by little.
func (c *Client) sendToAny(ctx context.Context, request kmsg.Request) (kmsg.Response, error) {
	c.mu.Lock()
	unasked := slices.Clone(c.nodes)
	c.mu.Unlock()
	type answer struct {
		from     *node
		response kmsg.Response
		err      error
	}
	answers := make(chan answer, len(unasked))
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()

	var firstErr error
	for owed := len(unasked); owed > 0; {
		var impatient <-chan time.Time
		if len(unasked) > 0 {
			n, own := unasked[0], copyOf(request)
			unasked, impatient = unasked[1:], time.After(nextBrokerAfter)
			go func() {
				response, err := n.send(ctx, own)
				answers <- answer{n, response, err}
			}()
		}
		select {
		case <-impatient:
		case a := <-answers:
			if a.err == nil {
				c.prefer(a.from)
				return a.response, nil
			}
			firstErr = cmp.Or(firstErr, a.err)
			owed--
		}
	}
	return nil, firstErr
}

// copyOf returns a shallow copy, on which a connection can set its own version.
func copyOf(request kmsg.Request) kmsg.Request {
	own := kmsg.RequestForKey(request.Key())
	reflect.ValueOf(own).Elem().Set(reflect.ValueOf(request).Elem())
	return own
}

func (c *Client) prefer(n *node) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if i := slices.Index(c.nodes, n); i >= 0 {
		c.nodes, c.firstAnswered = slices.Insert(slices.Delete(c.nodes, i, i+1), 0, n), true
	}
}
