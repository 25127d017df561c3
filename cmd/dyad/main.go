// Dyad matches ride, dating and game requests so that distance plus waiting is
// small. Run it with --help for its commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"
	_ "time/tzdata" // input.timezone must work in an image with no zone files

	"github.com/spf13/cobra"

	"example.com/dyad/internal/console"
	"example.com/dyad/internal/settings"
	"example.com/dyad/internal/store/bucket"
)

// version is set by the release script.
var version string

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // so that a second signal kills
	os.Exit(execute(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// app is what every command has.
type app struct {
	sources  settings.Sources
	settings *settings.Settings
	stdin    io.Reader
	*console.Console

	started bool // the command line was understood
}

// usageError is a mistake in how Dyad was called.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// execute runs a command line and returns the exit code.
func execute(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	a := &app{stdin: stdin, Console: console.New(stdout, stderr), sources: settings.Sources{Environ: os.Environ()}}
	root := a.rootCommand()
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	command, err := root.ExecuteContextC(ctx)
	a.EndProgress()
	if err == nil {
		return 0
	}
	if _, misused := errors.AsType[usageError](err); misused || !a.started {
		fmt.Fprintf(stderr, "dyad: %v\nRun '%s --help' for usage.\n", err, command.CommandPath())
		return 2
	}
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	a.Fail(err)
	return 1
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "dyad",
		Short: "Match requests so that distance plus waiting is small, and prove how well that went",
		Long: `Dyad matches ride, dating and game requests, so that distance plus waiting is small.
It matches them live, or from a log: a file or a topic of past requests. Either way it
keeps all that it read and decided in a run folder, which you can audit.`,
		Example: `  dyad demo --live
  dyad replay trips.csv --out runs/trips
  dyad audit runs/trips`,
		Version: buildVersion(), SilenceUsage: true, SilenceErrors: true,
		PersistentPreRunE: func(command *cobra.Command, _ []string) error {
			if err := command.ValidateRequiredFlags(); err != nil {
				return err
			}
			a.started = true
			return a.loadSettings()
		},
	}
	flags := root.PersistentFlags()
	flags.StringVar(&a.sources.File, "config", "", "read settings from this TOML `file`; docs/settings.md lists them")
	flags.StringArrayVar(&a.sources.Flags, "set", nil, "give one setting as `key=value`; it overrides DYAD_* variables, which override the file")
	flags.BoolVar(&a.JSON, "json", false, "print the result as one JSON object")

	addGroup(root, "Try it:", a.demoCommand(), a.simulateCommand())
	addGroup(root, "Match a log:", a.inspectCommand(), a.replayCommand(), a.compareCommand())
	addGroup(root, "Match live:", a.runCommand(), a.serveCommand(), a.doctorCommand(), a.feedCommand(), a.brokerCommand())
	addGroup(root, "Work with a run folder:", a.auditCommand(), a.explainCommand(), a.exportCommand(), a.pruneCommand())
	return root
}

func init() { cobra.EnableCommandSorting = false } // the help lists commands in the order of their use

// addGroup adds commands that the help lists under one title.
func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, command := range commands {
		command.GroupID = title
	}
	root.AddCommand(commands...)
}

func (a *app) loadSettings() (err error) {
	if err := bucket.CheckLocal(a.sources.File); err != nil {
		return usagef("--config: %w", err)
	}
	if a.settings, err = settings.Load(a.sources); err != nil {
		return usageError{err}
	}
	a.Configure(a.settings.Log)
	return nil
}

func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && version == "" {
		return info.Main.Version
	}
	return version
}
