package main

import (
	"context"

	"github.com/spf13/cobra"

	"example.com/dyad/internal/kafka"
	"example.com/dyad/internal/kafka/feed"
	"example.com/dyad/replay"
)

func (a *app) feedCommand() *cobra.Command {
	var speed float64
	var p period
	command := &cobra.Command{
		Use:   "feed FILE...",
		Short: "Publish a log to the request topic",
		Long: `Publish a log to the request topic in time order, keyed by pool, as JSON with Dyad's
own field names. Rows that cannot be read are counted and left out.`,
		Example: `  dyad feed trips.csv
  dyad feed trips.csv --speed 60 --set kafka.brokers=127.0.0.1:9092`,
		Args: takes("FILE..."),
		RunE: func(command *cobra.Command, args []string) error {
			if command.Flags().Changed("speed") && !(speed >= 1e-3) {
				return usagef("--speed must be at least 0.001")
			}
			source, err := a.openSource(command.Context(), args, p)
			if err != nil {
				return err
			}
			defer source.close()
			result, err := a.feed(command.Context(), source, speed)
			if err != nil {
				return err
			}
			return a.PrintFeed(result)
		},
	}
	command.Flags().Float64Var(&speed, "speed", 0, "play the log at `N` times its own pace, dating each event when it is sent")
	p.addTo(command, "publish")
	return command
}

func (a *app) feed(ctx context.Context, source replay.Source, speed float64) (*feed.Result, error) {
	client, err := kafka.Connect(ctx, kafka.Cluster(a.settings.Kafka.Cluster()))
	if err != nil {
		return nil, err
	}
	defer client.Close()
	return feed.Publish(ctx, client, source, feed.Options{
		Kafka: a.settings.Kafka, Speed: speed, Log: a.Log, Progress: func(done int64) { a.Progress("publishing", done, 0) },
	})
}
