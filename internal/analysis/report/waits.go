package report

import (
	"example.com/dyad/internal/store/stats"
)

// outcomes is the totals of a run, or of a policy.
type outcomes struct {
	label, policy string
	*stats.Totals
}

func waitSection(runs []outcomes) section {
	s := section{Title: "How long requests waited"}
	longest, matches, had := 0.0, int64(0), "partner"
	for _, run := range runs {
		if run.Groups > 0 {
			had = "match"
		}
		longest, matches = max(longest, run.Waits.Quantile(0.98)), matches+run.Matches
	}
	if matches == 0 {
		s.Intro = "No request was matched, so there are no waits to show."
		return s
	}
	s.Intro = "The share of matched requests that had their " + had + " within a given wait. Higher and further left is quicker."
	c := &chart{X: fromZero("Wait", longest, timeUnit(longest)), Y: linearAxis("Matched by then", 0, 1, unit{"%", 0.01})}
	s.Charts = []*chart{c}
	s.Table = &table{Head: []string{"Waits", "Median", "p95", "p99", "Longest"}}
	for _, run := range runs {
		if run.Matches == 0 {
			continue
		}
		const steps = 400
		curve := []point{{0, 0}}
		for i := 1.0; i <= steps; i++ {
			curve = append(curve, point{run.Waits.Quantile(i / steps), i / steps})
		}
		c.draw("line "+run.policy, append(curve, point{max(run.Waits.Max, c.X.hi), 1}))
		if len(runs) > 1 {
			s.Legend = append(s.Legend, key{Label: run.label, Class: run.policy, Line: true})
		}
		w := run.Waits.Spread()
		s.Table.Rows = append(s.Table.Rows, []string{run.label,
			stats.FormatSeconds(w.Median), stats.FormatSeconds(w.P95), stats.FormatSeconds(run.Waits.Quantile(0.99)), stats.FormatSeconds(w.Max)})
	}
	return s
}

// serviceSections says who is served badly, if requests differ by side or in how many they accept.
func serviceSections(s stats.Summary, under string) []section {
	rows := s.ServiceRows(func(name string) string { return "“" + name + "”" })
	if rows == nil {
		return nil
	}
	intro := "Waits are of those who were matched" + under + "."
	if len(s.BySelectivity) > 1 {
		intro += " What a request accepts is the share of recent requests, of the sides that it seeks, that passed its requirements."
	}
	return []section{{Title: "Who is served badly", Intro: intro, Table: &table{Head: append([]string{"Who"}, stats.ServiceHead...), Rows: rows}}}
}

// facts are the figures of a run that its users would feel.
func facts(s stats.Summary, labelEnd string) []fact {
	served := fact{stats.FormatShare(s.Served()), "served" + labelEnd}
	if s.Matches == 0 {
		return []fact{served}
	}
	all := []fact{
		served, {stats.FormatSeconds(s.Wait.Mean), "mean wait" + labelEnd}, {stats.FormatDistance(s.Distance.Mean, s.InMetres), "mean distance" + labelEnd},
	}
	if s.MeanTeamGap != nil {
		all = append(all, fact{stats.FormatDistance(*s.MeanTeamGap, s.InMetres), "mean gap between teams" + labelEnd})
	}
	return all
}
