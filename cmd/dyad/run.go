package main

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/spf13/cobra"

	"example.com/dyad/internal/console"
	"example.com/dyad/internal/kafka/broker"
	"example.com/dyad/internal/store/bucket"
	"example.com/dyad/internal/store/runfolder"
	"example.com/dyad/internal/web/gateway"
	"example.com/dyad/internal/worker"
	"example.com/dyad/matcher"
)

func (a *app) runCommand() *cobra.Command {
	var out, listen string
	var o worker.Options
	command := &cobra.Command{
		Use:   "run --out DIR",
		Short: "Start a worker, which matches the requests of a Kafka topic",
		Long: `Match the requests of a Kafka topic, and write outcomes to another and to a run
folder. Stopping it loses nothing: whoever waits keeps waiting, here or on another
worker. With no kafka.brokers it starts the embedded broker at kafka.listen.`,
		Example: `  dyad run --out runs/live --listen 127.0.0.1:8080
  dyad run --config rides.toml --set kafka.brokers=kafka-1:9092,kafka-2:9092 --out /var/lib/dyad`,
		Args: takes(),
		RunE: func(command *cobra.Command, _ []string) (err error) {
			if o.Config, err = a.settings.Matcher(matcher.Config{}, a.Log); err != nil {
				return err
			}
			if listen != "" {
				g, err := gateway.Listen(listen, a.settings, o.Config, a.Log)
				if err != nil {
					return err
				}
				defer g.Close()
				o.Beside = g.Serve
			}
			return a.run(command.Context(), o, out)
		},
	}
	requireOut(command, &out, "write the run to this `folder` or s3:// prefix, which workers may share")
	command.Flags().StringVar(&listen, "listen", "", "also serve the HTTP API and the live page at this `address`")
	command.Flags().BoolVar(&o.ExitAtEnd, "exit-at-end", false, "stop once all that the topic holds has been read")
	command.Flags().BoolVar(&o.AcceptGap, "accept-gap", false, "if Kafka has lost requests or state, record that and go on")
	return command
}

// embed starts the embedded broker, and points kafka.brokers at it.
func (a *app) embed(address, dir string) (*broker.Broker, error) {
	embedded, err := broker.Start(address, dir)
	if err == nil {
		a.settings.Kafka.Brokers = []string{embedded.Address}
		embedded.Announce(a.Log)
	}
	return embedded, err
}

// summaryTimeout is how long after a signal a bucket may take to give the summary. A worker must end within 10 s.
const summaryTimeout = 7500 * time.Millisecond

// run runs a worker until it ends, and sums up its folder.
func (a *app) run(ctx context.Context, o worker.Options, out string) error {
	ending, end := context.WithCancel(context.WithoutCancel(ctx))
	defer end()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(summaryTimeout, end) })()
	if err := a.work(ctx, o, out); err != nil {
		return err
	}
	summary, err := summarize(ending, out, o.Config)
	unanswered := errors.Is(err, bucket.ErrUnavailable) || errors.Is(err, context.Canceled)
	if unanswered || ctx.Err() != nil && errors.Is(err, runfolder.ErrNotARun) { // the worker may have ended before it made the folder
		a.Log.Warn().Str("out", out).Msg("the worker has ended and nothing is lost, but the run could not be read in time for a summary")
		return nil
	}
	if err != nil {
		return err
	}
	return a.PrintRun(summary)
}

func (a *app) work(ctx context.Context, o worker.Options, out string) error {
	o.Settings, o.Log = a.settings, a.Log
	if o.ExitAtEnd {
		o.Progress = func(done, total int64) { a.Progress("matching", done, total) }
	}
	return worker.RunProcess(ctx, o, out)
}

func summarize(ctx context.Context, dir string, c matcher.Config) (console.Run, error) {
	folder, err := runfolder.OpenContext(ctx, dir)
	if err != nil {
		return console.Run{}, err
	}
	total, err := folder.Totals()
	if err != nil {
		return console.Run{}, err
	}
	cuts, err := folder.Cuts()
	return console.Run{Summary: total.Summary().Under(c), Out: dir, Pruned: cuts}, err
}

func (a *app) brokerCommand() *cobra.Command {
	var listen, dir string
	command := &cobra.Command{
		Use:   "broker",
		Short: "Run the embedded Kafka broker alone, for development",
		Long: `Run the embedded broker until interrupted. Any Kafka client can use it. It is for
development: one node, on loopback, with no replicas and no access control.`,
		Example: "  dyad broker --listen 127.0.0.1:9092 --dir broker-data",
		Args:    takes(),
		RunE: func(command *cobra.Command, _ []string) error {
			if err := bucket.CheckLocal(dir); err != nil {
				return usagef("--dir: %w", err)
			}
			embedded, err := a.embed(cmp.Or(listen, a.settings.Kafka.Listen), dir)
			if err != nil {
				return err
			}
			defer embedded.Close()
			if err := a.Print(map[string]string{"address": embedded.Address}, embedded.Address+"\n"); err != nil {
				return err
			}
			<-command.Context().Done()
			return nil
		},
	}
	command.Flags().StringVar(&listen, "listen", "", "listen on this loopback `address` (default kafka.listen, 127.0.0.1:9092)")
	command.Flags().StringVar(&dir, "dir", "", "keep topics in this `folder` (default: in memory)")
	return command
}
