// Package report draws an audit, a comparison or the search for a target wait as
// one HTML page, which needs no network and runs no script.
//
// The size of a page does not grow with the log: charts are drawn from
// histograms and from bounded samples, and the same input gives the same bytes.
package report

import (
	"bytes"
	"crypto/sha256"
	_ "embed" // for the template and its style
	"encoding/base64"
	"fmt"
	"html/template"
	"strings"

	"example.com/dyad/internal/store/stats"
)

var (
	//go:embed page.html
	markup string
	//go:embed page.css
	style string

	layout = template.Must(template.New("page").Parse(markup))
)

// page is all that the template shows. No field holds markup, so whatever came
// from a user is escaped.
type page struct {
	Kind, Subject string
	Headline      string
	Failed        bool
	Lead          []string
	Facts         []fact
	Sections      []section
}

// fact is a figure shown large, under the verdict.
type fact struct{ Value, Label string }

// section shows those of its parts that are set, in this order.
type section struct {
	Title, Intro string
	List         []string
	Code         []string // blocks of text to copy
	Legend       []key
	Bars         []bar
	Charts       []*chart
	Table        *table
	Notes        []string
}

// key is an entry of a legend.
type key struct {
	Label, Class string
	Line         bool   // it stands for a line, not for an area
	Shape        string // of the marks on that line
}

type table struct {
	Folded string // if set, the table opens on a click on this text
	Head   []string
	Rows   [][]string
}

func (p *page) render() ([]byte, error) {
	// The policy admits this one style sheet, and nothing else. Templates turn
	// no line ends, but browsers do, and a checkout on Windows may have.
	css := strings.ReplaceAll(style, "\r\n", "\n")
	digest := sha256.Sum256([]byte(css))
	var out bytes.Buffer
	err := layout.Execute(&out, struct {
		*page
		Style  template.CSS
		Digest string
	}{p, template.CSS(css), base64.StdEncoding.EncodeToString(digest[:])})
	return out.Bytes(), err
}

func whole[N int | int64](n N) string { return stats.FormatNumber(float64(n)) }

func percent(part, total float64) string {
	if part == 0 {
		return "0%"
	}
	return stats.FormatShare(part / total)
}

// hindsight is what is known of the optimum.
type hindsight struct {
	found, lowerBound               float64
	certified, hasGroups, outOfTime bool
}

// above puts a cost in words that follow "costs" or "cost".
func (h hindsight) above(cost float64) string {
	optimum, certified, hedge := h.found, h.certified, ""
	if !certified { // the true optimum can only be lower
		hedge = "at least "
	}
	switch {
	case cost <= optimum*(1+1e-9) && certified:
		return "no more than perfect hindsight"
	case !certified && h.hasGroups && h.lowerBound > 0:
		return fmt.Sprintf("between %.2f and %.2f times as much as perfect hindsight", cost/optimum, cost/h.lowerBound)
	case cost <= optimum*(1+1e-9):
		return "no more than the best matching found"
	case optimum == 0:
		return stats.FormatNumber(cost) + " s, where perfect hindsight pays nothing"
	case cost >= 3*optimum:
		return hedge + stats.FormatNumber(cost/optimum) + " times as much as perfect hindsight"
	}
	return hedge + percent(cost-optimum, optimum) + " more than perfect hindsight"
}

// describe says what costs are held against, and how sure that is.
func (h hindsight) describe() string {
	const meaning = "Perfect hindsight is the optimum: the cheapest matching for someone who knew every arrival in advance. "
	why := "The budget ran out before the proof"
	switch {
	case h.certified:
		return fmt.Sprintf("%sIt costs %s\u00a0s, and that is proven.", meaning, stats.FormatNumber(h.found))
	case h.hasGroups && h.outOfTime:
		why = "For groups it is known only as a range, which a larger budget may narrow"
	case h.hasGroups:
		why = "For groups it is known only as a range"
	}
	return fmt.Sprintf("%s%s: it costs between %s and %s\u00a0s, and ratios are to the latter.",
		meaning, why, stats.FormatNumber(h.lowerBound), stats.FormatNumber(h.found))
}
