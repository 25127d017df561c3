package xlsx

import "testing"

func TestANumberIsReadByItsFormat(t *testing.T) {
	for _, c := range []struct{ code, stored, want string }{
		{"General", "-8.640000000000001", "-8.64"},
		{"0", "9007199254740993", "9007199254740993"},
		{"0.00E+00", "1.5E+3", "1500"},
		{`[Red]0.0" days"`, "46082.5", "46082.5"},
		{`0\ \k\m`, "12", "12"},
		{"#,##0 USD", "12", "12"},
		{"[$-409]d-mmm-yy;@", "46082.33339120371", "2026-03-01T08:00:05"},
		{"yyyy-mm-dd", "59", "1900-02-28T00:00:00"},
		{"yyyy-mm-dd", "61", "1900-03-01T00:00:00"},
		{"yyyy-mm-dd", "1772352000", "1772352000"},
		{"h:mm AM/PM", "0.75", "18:00:00"},
		{"h:mm", "46082.75", "2026-03-01T18:00:00"},
		{"[h]:mm:ss", "1.5", "129600"},
	} {
		if got := (&Workbook{}).number([]byte(c.stored), formatOfCode(c.code)); string(got.Text) != c.want {
			t.Errorf("%s shown as %s is %s, not %s", c.stored, c.code, got.Text, c.want)
		}
	}
}
