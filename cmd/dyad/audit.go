package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"example.com/dyad/internal/audit"
)

func (a *app) auditCommand() *cobra.Command {
	var p period
	var o audit.Options
	command := &cobra.Command{
		Use:   "audit DIR",
		Short: "Check a run, and price it against the proven optimum",
		Long: `Check a run's checksums, outcomes, rules and costs, and replay its decisions. Then
find the cheapest matching in hindsight, prove it, and compare. A run in progress
is audited up to its last finished files. A run that fails gives exit code 1.`,
		Example: `  dyad audit runs/trips
  dyad audit runs/live --from 2026-03-01 --to 2026-03-02 --json`,
		Args: takes("DIR"),
		RunE: func(command *cobra.Command, args []string) (err error) {
			if o.From, o.To, err = p.times(a); err != nil {
				return err
			}
			o.Progress = a.Progress
			report, err := audit.Audit(command.Context(), args[0], o)
			if err != nil {
				return err
			}
			if err := a.PrintAudit(report, args[0]); err != nil || report.OK {
				return err
			}
			return fmt.Errorf("the audit of %s failed: %s", args[0], report.Problems[0])
		},
	}
	p.addTo(command, "price")
	budgetFlag(command, &o.Budget)
	return command
}

func (a *app) explainCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "explain DIR ID",
		Short:   "Tell why a request got its outcome",
		Long:    "Tell what a request met, which rule fired, and what it cost. Where a log has no IDs,\na request's ID is its line number.",
		Example: "  dyad explain runs/trips 812",
		Args:    takes("DIR", "ID"),
		RunE: func(_ *cobra.Command, args []string) error {
			story, err := audit.Explain(args[0], args[1])
			if err != nil {
				return err
			}
			return a.Print(story, strings.Join(story.Parts, "\n\n")+"\n")
		},
	}
}
