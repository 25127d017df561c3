package testenv

import (
	"net"
	"testing"
)

// DeadAddress returns a loopback address that refuses connections until the test ends.
//
// The address of a closed server would not do, since the system may give its port to the server
// of another test. This one is the calling end of an open connection, which holds its port.
func DeadAddress(tb testing.TB) string {
	tb.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = listener.Close() })
	caller, err := net.Dial("tcp", listener.Addr().String())
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = caller.Close() })
	return caller.LocalAddr().String()
}
