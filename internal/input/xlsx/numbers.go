package xlsx

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"example.com/dyad/internal/input/jsonscan"
	"example.com/dyad/internal/input/values"
)

// numberFormat is what a cell's number means. A workbook stores a time as a number of days,
// and only the way in which the cell is shown tells it from any other number.
type numberFormat uint8

const (
	plainNumber numberFormat = iota
	dateOrClock
	elapsed // as in [h]:mm
)

func (w *Workbook) readStyles(name string) error {
	var styles struct {
		Formats []struct {
			ID   int    `xml:"numFmtId,attr"`
			Code string `xml:"formatCode,attr"`
		} `xml:"numFmts>numFmt"`
		Cells []struct {
			Format int `xml:"numFmtId,attr"`
		} `xml:"cellXfs>xf"`
	}
	if err := w.decode(name, &styles); err != nil {
		return err
	}
	own := map[int]numberFormat{}
	for _, f := range styles.Formats {
		own[f.ID] = formatOfCode(f.Code)
	}
	w.styles = nil
	for _, cell := range styles.Cells {
		format, ok := own[cell.Format]
		if !ok {
			format = builtInFormat(cell.Format)
		}
		w.styles = append(w.styles, format)
	}
	return nil
}

// builtInFormat follows ECMA-376, 18.8.30. The higher numbers are East Asian and Thai dates.
func builtInFormat(id int) numberFormat {
	switch {
	case id == 46 || id == 79:
		return elapsed
	case id >= 14 && id <= 22, id >= 27 && id <= 36, id == 45, id == 47, id >= 50 && id <= 58, id >= 71 && id <= 81:
		return dateOrClock
	}
	return plainNumber
}

var (
	literalText = regexp.MustCompile(`"[^"]*"|[\\_*].`)
	elapsedUnit = regexp.MustCompile(`\[(h+|m+|s+)\]`)
	bracketed   = regexp.MustCompile(`\[[^\]]*\]`) // a colour, a condition or a locale
)

func formatOfCode(code string) numberFormat {
	code = literalText.ReplaceAllString(strings.ToLower(code), "")
	if elapsedUnit.MatchString(code) {
		return elapsed
	}
	code = bracketed.ReplaceAllString(code, "")
	if strings.ContainsAny(code, "ymdhs") && !strings.ContainsAny(code, "#?") {
		return dateOrClock
	}
	return plainNumber
}

// number returns the value of a cell that holds a number.
func (w *Workbook) number(text []byte, format numberFormat) values.Raw {
	const lastDay, millisPerDay = 2_958_465, 86_400_000 // the last is in the year 9999
	x, err := strconv.ParseFloat(string(text), 64)
	switch {
	case err != nil || math.IsNaN(x) || math.IsInf(x, 0):
		return values.Raw{Text: text}
	case format != plainNumber && x >= 0 && x <= lastDay:
	case values.CountDigits(text) == len(text) && text[0] != '0': // an ID may have more digits than a float
		return values.Raw{Text: text, Kind: values.Literal}
	default:
		return values.Raw{Text: jsonscan.AppendFloat(nil, x, 64), Kind: values.Literal}
	}
	millis := int64(math.Round(x * millisPerDay)) // a spreadsheet keeps no finer time
	switch {
	case millis < millisPerDay:
		return values.FromJSON(values.AppendClock(nil, time.Duration(millis)*time.Millisecond))
	case format == elapsed:
		return values.FromJSON(values.AppendSeconds(nil, millis, time.Millisecond))
	}
	unixEpoch := int64(25_569)
	if w.epoch04 {
		unixEpoch = 24_107
	} else if x < 60 { // Excel counts a 29 February 1900
		unixEpoch--
	}
	return values.FromJSON(values.AppendTimestamp(nil, millis-unixEpoch*millisPerDay, time.Millisecond, true))
}
