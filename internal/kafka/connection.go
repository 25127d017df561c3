package kafka

import (
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/segmentio/kafka-go/sasl"
	"github.com/twmb/franz-go/pkg/kbin"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// newestVersions are the requests that Dyad sends, each with the newest version
// whose meaning it relies on. Later ones batch their keys, or switch to the
// transaction protocol of Kafka 4, which older clusters lack.
var newestVersions = map[kmsg.Key]int16{
	kmsg.ApiVersions: 0, kmsg.SASLHandshake: 1, kmsg.SASLAuthenticate: 1,
	kmsg.Metadata: 12, kmsg.FindCoordinator: 3, kmsg.CreateTopics: 5, kmsg.DescribeConfigs: 2,
	kmsg.Fetch: 13, kmsg.ListOffsets: 5, kmsg.Produce: 9, kmsg.DeleteRecords: 1, kmsg.OffsetFetch: 7, kmsg.OffsetCommit: 7,
	kmsg.JoinGroup: 5, kmsg.SyncGroup: 3, kmsg.Heartbeat: 3, kmsg.LeaveGroup: 2,
	kmsg.InitProducerID: 4, kmsg.AddPartitionsToTxn: 3, kmsg.AddOffsetsToTxn: 3, kmsg.TxnOffsetCommit: 3, kmsg.EndTxn: 3,
}

const maxResponseBytes = 512 << 20

var formatter = kmsg.NewRequestFormatter(kmsg.FormatterClientID(clientID))

// connection carries one request at a time to one broker. After an error it must be closed.
type connection struct {
	net.Conn
	versions map[int16]int16 // the newest that the broker supports, by request key

	retireAt time.Time // shortly before its SASL session ends; zero if that never does
	// freeAt is when the broker reads from it again: at its last answer, or after the throttle time in that.
	freeAt time.Time
}

// dialError is a failure to connect or to log in, so the request was never sent.
type dialError struct{ error }

func (e dialError) Unwrap() error { return e.error }

// dial connects and logs in. It reads certificates and passwords anew, so they can be rotated.
func (c *credentials) dial(ctx context.Context, address string) (*connection, error) {
	config, err := tlsConfig(c.Cluster)
	if err != nil {
		return nil, err
	}
	mechanism, err := c.mechanism(ctx)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	conn := new(connection)
	if config != nil {
		conn.Conn, err = (&tls.Dialer{Config: config}).DialContext(ctx, "tcp", address)
	} else {
		conn.Conn, err = new(net.Dialer).DialContext(ctx, "tcp", address)
	}
	if err != nil {
		return nil, hideEOF(err)
	}
	if err = conn.learnVersions(ctx); err == nil && mechanism != nil {
		err = conn.logIn(ctx, mechanism)
	}
	if err != nil {
		_ = conn.Close()
		return nil, err
	}
	return conn, nil
}

func (c *connection) learnVersions(ctx context.Context) error {
	response, err := c.exchange(ctx, kmsg.NewPtrApiVersionsRequest())
	if err != nil {
		return err
	}
	c.versions = make(map[int16]int16)
	for _, api := range response.(*kmsg.ApiVersionsResponse).ApiKeys {
		c.versions[api.ApiKey] = api.MaxVersion
	}
	return nil
}

// logIn runs a SASL exchange. A broker hangs up on the first request after the
// session's end, so the connection is to be replaced before then.
func (c *connection) logIn(ctx context.Context, mechanism sasl.Mechanism) error {
	began := time.Now()
	response, err := c.exchange(ctx, &kmsg.SASLHandshakeRequest{Mechanism: mechanism.Name()})
	if err != nil {
		return err
	}
	if r := response.(*kmsg.SASLHandshakeResponse); r.ErrorCode != 0 {
		return fmt.Errorf("%w; it offers %v", kerr.ErrorForCode(r.ErrorCode), r.SupportedMechanisms)
	}
	session, message, err := mechanism.Start(ctx)
	for done := false; err == nil && !done; {
		if response, err = c.exchange(ctx, &kmsg.SASLAuthenticateRequest{SASLAuthBytes: message}); err != nil {
			return err
		}
		r := response.(*kmsg.SASLAuthenticateResponse)
		if r.ErrorCode != 0 {
			return errorWithMessage(r.ErrorCode, r.ErrorMessage)
		}
		if r.SessionLifetimeMillis > 0 {
			c.retireAt = began.Add(time.Duration(min(r.SessionLifetimeMillis, 1<<40)) * time.Millisecond / 2)
		}
		done, message, err = session.Next(ctx, r.SASLAuthBytes)
	}
	return err
}

// errorWithMessage returns the error of a code, with the broker's own words if it gave any.
func errorWithMessage(code int16, message *string) error {
	err := kerr.ErrorForCode(code)
	if err != nil && message != nil && *message != "" {
		return fmt.Errorf("%w (%s)", err, *message)
	}
	return err
}

// exchange sends a request, and waits for its response until ctx ends.
func (c *connection) exchange(ctx context.Context, request kmsg.Request) (kmsg.Response, error) {
	key := kmsg.Key(request.Key())
	theirs, supported := c.versions[request.Key()]
	if !supported && key != kmsg.ApiVersions {
		return nil, fmt.Errorf("the cluster has no %s request: %w", key.Name(), kerr.UnsupportedVersion)
	}
	request.SetVersion(min(theirs, newestVersions[key]))
	response := request.ResponseKind()

	stop := context.AfterFunc(ctx, func() { _ = c.SetDeadline(time.Unix(1, 0)) })
	err := c.write(request)
	if err == nil {
		err = c.read(response, memoryOf(request))
	}
	if !stop() {
		return nil, fmt.Errorf("%s gave no answer to %s: %w", c.RemoteAddr(), key.Name(), ctx.Err())
	}
	return response, hideEOF(err)
}

var requestBuffers = sync.Pool{New: func() any { return new([]byte) }}

func (c *connection) write(request kmsg.Request) error {
	buffer := requestBuffers.Get().(*[]byte)
	defer requestBuffers.Put(buffer)
	*buffer = formatter.AppendRequest((*buffer)[:0], request, 0) // correlation IDs would have nothing to tell apart
	_, err := c.Write(*buffer)
	return err
}

// reusing is a request whose response is read into memory that its sender keeps, and refers to that.
type reusing struct {
	kmsg.Request
	memory *[]byte
}

func memoryOf(request kmsg.Request) *[]byte {
	if r, is := request.(reusing); is {
		return r.memory
	}
	return new([]byte)
}

func (c *connection) read(response kmsg.Response, memory *[]byte) error {
	var prefix [4]byte
	if _, err := io.ReadFull(c, prefix[:]); err != nil {
		return err
	}
	if prefix[0] == 0x15 && prefix[1] == 0x03 { // how a TLS alert starts
		return disconnectError("the broker answered in TLS")
	}
	size := binary.BigEndian.Uint32(prefix[:])
	if size > maxResponseBytes {
		return fmt.Errorf("the broker announced a response of %d bytes", size)
	}
	*memory = slices.Grow((*memory)[:0], int(size))
	body := kbin.Reader{Src: (*memory)[:size]}
	if _, err := io.ReadFull(c, body.Src); err != nil {
		return err
	}
	body.Int32() // the correlation ID
	if response.IsFlexible() {
		kmsg.SkipTags(&body)
	}
	return response.ReadFrom(body.Src)
}

// disconnectError stands in for the io.EOF of a connection that the broker has
// closed. Sources of events return io.EOF at the end of the log, so a lost
// connection must not match it, or a log that was cut short would look complete.
type disconnectError string

func (e disconnectError) Error() string { return string(e) }
func (e disconnectError) Unwrap() error { return io.ErrUnexpectedEOF }

func hideEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return disconnectError("the broker closed the connection")
	}
	return err
}
