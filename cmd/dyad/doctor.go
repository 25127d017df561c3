package main

import (
	"cmp"
	"errors"

	"github.com/spf13/cobra"

	"example.com/dyad/internal/worker/doctor"
	"example.com/dyad/matcher"
)

func (a *app) doctorCommand() *cobra.Command {
	var out string
	command := &cobra.Command{
		Use:   "doctor",
		Short: "Check that Kafka and the run folder are ready for a worker",
		Long: `With the same settings as run, check the connection, the ACLs, the topics and their
keys, the run folder, and how the latest records would be read. Each finding has its
fix. It changes nothing, and is safe beside running workers. The exit code is 1 if
there is a problem.`,
		Example: "  dyad doctor --config rides.toml --out s3://rides/dyad",
		Args:    takes(),
		RunE: func(command *cobra.Command, _ []string) error {
			config, err := a.settings.Matcher(matcher.Config{}, a.Log)
			if err != nil {
				return err
			}
			report := doctor.Examine(command.Context(), a.settings, config, out)
			if err := cmp.Or(command.Context().Err(), a.PrintFindings(report)); err != nil || report.OK {
				return err
			}
			return errors.New("a worker would meet a problem")
		},
	}
	command.Flags().StringVar(&out, "out", "", "check that a worker can write its run to this `folder`")
	return command
}
