package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"example.com/dyad/internal/analysis/audit"
	"example.com/dyad/internal/analysis/report"
	"example.com/dyad/internal/store/bucket"
)

func (a *app) auditCommand() *cobra.Command {
	var p period
	var o audit.Options
	var html string
	command := &cobra.Command{
		Use:   "audit DIR",
		Short: "Check a run, and compare its cost with the best in hindsight",
		Long: `Check a run's checksums, outcomes, rules and costs, and replay its decisions. Then
find the optimum, which is the cheapest matching in hindsight, and prove it. For groups
the proof gives a range. A run in progress is audited up to its last finished files.
The exit code is 1 if the run fails a check.`,
		Example: `  dyad audit runs/trips
  dyad audit runs/trips --html report.html
  dyad audit runs/live --from 2026-03-01 --to 2026-03-02 --json`,
		Args: takes("DIR"),
		RunE: func(command *cobra.Command, args []string) (err error) {
			if o.From, o.To, err = p.times(a); err != nil {
				return err
			}
			if err := checkPagePath(command.Context(), html, args); err != nil {
				return err
			}
			o.Progress = a.Progress
			result, err := audit.Audit(command.Context(), args[0], o)
			if err != nil {
				return err
			}
			page := report.Audit{Subject: subject(args), Dir: args[0], Report: result, Options: o}
			if err := cmp.Or(a.PrintAudit(result, args[0]), a.writePage(command.Context(), html, page.HTML)); err != nil || result.OK {
				return err
			}
			return fmt.Errorf("the audit of %s failed: %s", args[0], result.Problems[0])
		},
	}
	p.addTo(command, "compare the cost of requests")
	budgetFlag(command, &o.Budget)
	htmlFlag(command, &html)
	return command
}

func htmlFlag(command *cobra.Command, path *string) {
	command.Flags().StringVar(path, "html", "", "also write a report with charts to this `file`: one page that works offline")
}

// checkPagePath refuses, before the long work, a place where the page cannot or must not go.
func checkPagePath(ctx context.Context, path string, sources []string) error {
	if path == "" {
		return nil
	}
	switch err := bucket.CheckPath(path); {
	case err != nil:
		return usagef("--html: %w", err)
	case bucket.IsURL(path) && slices.Contains(sources, path):
		return usagef("--html: the report would overwrite the log %s; give another name", path)
	case bucket.IsURL(path):
		_, err := bucket.OpenObject(ctx, path)
		return err
	}
	if folder, err := os.Stat(filepath.Dir(path)); err != nil || !folder.IsDir() {
		return usagef("--html: there is no folder %s; make it first", filepath.Dir(path))
	}
	existing, err := os.Stat(path)
	if path == "-" || err == nil && existing.IsDir() {
		return usagef("--html: %s is not a file; give a name such as report.html", path)
	}
	for _, source := range sources {
		if input, _ := os.Stat(source); os.SameFile(input, existing) {
			return usagef("--html: the report would overwrite the log %s; give another name", source)
		}
	}
	return nil
}

// subject names sources without their folders, since a page gets passed on.
func subject(sources []string) string {
	name := filepath.Base(sources[0])
	if name == "-" {
		name = "standard input"
	} else if absolute, err := filepath.Abs(sources[0]); err == nil {
		name = filepath.Base(absolute)
	}
	if len(sources) > 1 {
		return fmt.Sprintf("%s and %d more", name, len(sources)-1)
	}
	return name
}

// writePage draws a report into a file, if one is named.
func (a *app) writePage(ctx context.Context, path string, draw func(context.Context) ([]byte, error)) error {
	if path == "" {
		return nil
	}
	page, err := draw(ctx)
	if err == nil {
		err = a.writeTo(ctx, path, func(w io.Writer) error { _, err := w.Write(page); return err })
	}
	if err == nil {
		a.Log.Info().Str("file", path).Msg("wrote the report")
	}
	return err
}

func (a *app) explainCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "explain DIR ID",
		Short:   "Tell why a request got its outcome",
		Long:    "Tell whom a request could have met, why it got its outcome, and what that cost.\nWhere a log has no IDs, a request's ID is its line number.",
		Example: "  dyad explain runs/live r1\n  dyad explain runs/trips 812",
		Args:    takes("DIR", "ID"),
		RunE: func(command *cobra.Command, args []string) error {
			if err := a.logCuts(command.Context(), args[0], "requests that left before are gone"); err != nil {
				return err
			}
			story, err := audit.Explain(command.Context(), args[0], args[1])
			if err != nil {
				return err
			}
			return a.Print(story, strings.Join(story.Parts, "\n\n")+"\n")
		},
	}
}
