//go:build !amd64 || purego

package rates

func rank(*roughOrder, int) bool { return false }
