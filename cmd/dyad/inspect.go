package main

import (
	"cmp"
	"context"
	"errors"

	"github.com/spf13/cobra"

	"example.com/dyad/internal/analysis/inspect"
	"example.com/dyad/internal/input/profile"
)

func (a *app) inspectCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "inspect SOURCE...",
		Short: "Show the columns of a log or a topic, and how they are read",
		Long: `Show every column with its type and samples, what is taken for each field and why, the first
events, any warnings, and a settings file to copy. It writes nothing. The exit code is 1
if no request could be used.

` + sourceHelp,
		Example: `  dyad inspect trips.csv
  dyad inspect trips.csv --set input.time=placed_at
  dyad inspect kafka:dyad.requests --set kafka.brokers=127.0.0.1:9092`,
		Args: takes("SOURCE..."),
		RunE: func(command *cobra.Command, args []string) error { return a.inspect(command.Context(), args) },
	}
}

func (a *app) inspect(ctx context.Context, args []string) error {
	report, survey, log := new(inspect.Report), new(profile.Survey), a.Log
	a.Log = report.Logger() // so that warnings are part of the result
	source, err := a.openSource(profile.WithSurvey(ctx, survey), args, period{})
	if err == nil {
		_, isTopic := a.topicOf(args)
		err = report.Try(ctx, source, source.config, a.newWatcher(source), !isTopic)
		source.close()
	}
	a.Log = log
	if len(survey.Sources) == 0 && len(report.Events) == 0 && err != nil || ctx.Err() != nil { // there is nothing to show
		return cmp.Or(ctx.Err(), err)
	}
	report.Finish(survey, a.settings, err)
	if err := a.PrintInspection(report); err != nil || report.Error == "" {
		return err
	}
	return errors.New("no request could be used: " + report.Error)
}
