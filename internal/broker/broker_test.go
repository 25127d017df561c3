package broker

import "testing"

func TestOnlyLoopbackAddressesAreTaken(t *testing.T) {
	for address, want := range map[string]string{
		":9092": "127.0.0.1:9092", "[::1]:1": "[::1]:1", "0.0.0.0:9092": "<nil>", "[::]:9092": "<nil>", "9092": "<nil>",
	} {
		if got, err := onLoopback(address); got.String() != want || (err == nil) != (got != nil) {
			t.Errorf("%s gives %v, %v; want %s", address, got, err, want)
		}
	}
}
