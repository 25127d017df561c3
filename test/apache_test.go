//go:build unix

package test

import (
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"syscall"
	"testing"

	"example.com/dyad/internal/kafka/kafkatest"
	"example.com/dyad/internal/testenv"
)

// process is a child process that can be started again after it is killed. If the
// test fails, the end of its log is shown.
type process struct {
	tb      testing.TB
	command func() *exec.Cmd
	logFile string

	child  *os.Process
	exited chan error
}

func newProcess(tb testing.TB, command func() *exec.Cmd) *process {
	p := &process{tb: tb, command: command, logFile: filepath.Join(tb.TempDir(), "log")}
	tb.Cleanup(func() {
		_ = p.signal(syscall.SIGKILL)
		if tb.Failed() {
			log := p.log()
			tb.Logf("%s", log[max(0, len(log)-3000):])
		}
	})
	p.start()
	return p
}

func (p *process) start() {
	log, err := os.OpenFile(p.logFile, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o666)
	must(p.tb, err)
	defer log.Close()
	command := p.command()
	command.Stdout, command.Stderr = log, log
	must(p.tb, command.Start())
	exited := make(chan error, 1)
	go func() { exited <- command.Wait() }()
	p.child, p.exited = command.Process, exited
}

// signal sends a signal that ends the process, and returns how it exited.
func (p *process) signal(s syscall.Signal) error {
	if p.child == nil {
		return nil
	}
	_ = p.child.Signal(s) // it may have exited already, which the result shows
	p.child = nil
	return <-p.exited
}

func (p *process) log() string {
	text, _ := os.ReadFile(p.logFile)
	return string(text)
}

func loopback(port int) string { return "127.0.0.1:" + strconv.Itoa(port) }

// Tests take ports from a range below the one that the system uses for outgoing connections. They
// go through it in order, so no two get the same port, even before either listens on it or while a
// killed server has let go of it. The start is random, for the sake of another run on this machine.
var (
	firstPort  = 20_000 + rand.IntN(10_000)
	portsGiven atomic.Int32
)

// freePorts returns the first of n free ports in a row.
func freePorts(n int) int {
	for {
		first, free := firstPort+int(portsGiven.Add(int32(n)))-n, 0
		for ; free < n; free++ {
			listener, err := net.Listen("tcp", loopback(first+free))
			if err != nil {
				break
			}
			listener.Close()
		}
		if free == n {
			return first
		}
	}
}

// startApache starts one node of a cluster of the test's own.
func startApache(tb testing.TB, port, nodes, id int, properties string, env ...string) *process {
	kafkatest.Apache(tb) // skips the test unless Apache Kafka is set up, which implies Java and its jars
	dir := tb.TempDir()
	must(tb, os.WriteFile(filepath.Join(dir, "extra.properties"), []byte(properties), 0o666))
	return newProcess(tb, func() *exec.Cmd {
		script := filepath.Join(testenv.Root(), "deploy", "kafka", "local-kafka.sh")
		command := exec.Command(script, dir, fmt.Sprint(port), fmt.Sprint(nodes), fmt.Sprint(id))
		command.Env = append(os.Environ(), env...)
		return command
	})
}
