package console

import (
	"fmt"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"

	"example.com/dyad/internal/analysis/inspect"
	"example.com/dyad/internal/store/stats"
)

// PrintInspection writes the result of `dyad inspect`.
func (c *Console) PrintInspection(r *inspect.Report) error {
	var text strings.Builder
	for i := range r.Sources {
		writeSource(&text, &r.Sources[i])
	}
	section := func(title string, lines []string) {
		if len(lines) > 0 {
			fmt.Fprintf(&text, "%s\n  %s\n\n", title, strings.Join(lines, "\n  "))
		}
	}
	var events, rejects []string
	for _, e := range r.Events {
		const longest = 400 // an embedding has thousands
		events = append(events, fmt.Sprintf("%.*s", longest, e))
	}
	for _, kind := range r.Rejects {
		rejects = append(rejects, fmt.Sprintf("%d %s, as %s: %s", kind.Count, kind.Reason, kind.Position, kind.Detail))
	}
	section("The first events", events)
	section("Rejects", rejects)
	section("Warnings", r.Warnings)
	if r.Error != "" {
		section("No request could be used", []string{r.Error})
	} else {
		fmt.Fprintf(&text, "The first %s gave %s.\n\n", stats.FormatCount(r.Tried, "record", "records"), stats.FormatCount(r.Requests, "request", "requests"))
	}
	text.WriteString("# Settings to copy into a file, for --config\n" + r.Settings)
	return c.Print(r, text.String())
}

func writeSource(text *strings.Builder, s *inspect.Source) {
	fmt.Fprintf(text, "%s: %s, by a sample of %s\n\n", plain(s.Name), s.Format, stats.FormatCount(int64(s.Sampled), "record", "records"))
	table := tabwriter.NewWriter(text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "  Column\tType\tFilled\tSamples")
	for _, column := range s.Columns {
		fmt.Fprintf(table, "  %s\t%s\t%d%%\t%s\n", plain(column.Name), column.Type, 100*column.Filled/max(1, s.Sampled), plain(strings.Join(column.Samples, " | ")))
	}
	if len(s.Fields) > 0 {
		fmt.Fprintln(table, "\n  Field\tIs read from\tBecause")
	}
	for i, f := range s.Fields {
		if i > 0 && f.Field == s.Fields[i-1].Field { // where a record lacks the columns above
			f.Field = "  or else"
		}
		if f.Note != "" {
			f.From += " (" + f.Note + ")"
		}
		fmt.Fprintf(table, "  %s\t%s\t%s\n", f.Field, plain(f.From), plain(f.Why))
	}
	_ = table.Flush() // a builder never fails
	text.WriteString("\n")
}

// plain quotes text from a log if it has characters that would upset a table or a terminal.
func plain(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return strconv.Quote(text)
	}
	return text
}
