package ingest

import (
	"slices"
	"strings"

	"example.com/dyad/internal/input/detect"
	"example.com/dyad/internal/input/profile"
)

// maxSurveyed is how many files of different shapes a survey shows.
const maxSurveyed = 16

// survey adds to a survey, which may be nil, the files that differ in their columns or in how they are read.
func survey(s *profile.Survey, files []*file) {
	for i := 0; s != nil && i < len(files) && len(s.Sources) < maxSurveyed; i++ {
		f := files[i]
		source, perRecord, err := f.sample()
		if err != nil {
			continue // the reading reports it
		}
		sets := f.stats.fieldSets
		if len(sets) == 0 || f.headerErr != nil || sets[0].err != nil {
			sets = []*fieldSet{newFieldSet(source.Names(), &f.config.mapping, perRecord)}
		}
		for _, set := range sets {
			source.Fields = f.config.describeFields(source.Fields, set, f.taken)
		}
		if !slices.ContainsFunc(s.Sources, func(other *profile.Source) bool {
			return slices.Equal(other.Names(), source.Names()) && slices.Equal(other.Fields, source.Fields)
		}) {
			s.Sources = append(s.Sources, source)
		}
	}
}

// surveyMessage adds the JSON of a message to a survey.
func (d *Decoder) surveyMessage(s *profile.Survey, text []byte) {
	s.Lock()
	defer s.Unlock()
	if len(s.Sources) == 0 {
		s.Sources = []*profile.Source{{Name: d.source, Format: d.format}}
	}
	source := s.Sources[0]
	if source.Records < profile.SampleSize && d.in.layouts.last != nil {
		source.AddJSON(text)
		source.Fields = d.in.describeFields(source.Fields, d.in.layouts.last, nil)
	}
}

// describeFields adds the fields of a set that are not yet listed. Those that were taken by content keep their reasons.
func (c *config) describeFields(listed []profile.Field, set *fieldSet, taken []profile.Field) []profile.Field {
	add := func(field profile.Field) {
		if i := slices.IndexFunc(taken, func(t profile.Field) bool { return t.Name == field.Name }); i >= 0 {
			field.Why, field.Needed, field.Kind = taken[i].Why, true, taken[i].Kind
		}
		if !slices.Contains(listed, field) {
			listed = append(listed, field)
		}
	}
	if set.layout != nil {
		set.layout.Describe(func(field detect.Field, columns, note string) {
			why := "of its name"
			if c.mapping.Stated(field) {
				why = "input." + field.String() + " says so"
			} else if strings.Contains(columns, ",") {
				why = "of their names"
			}
			add(profile.Field{Name: field.String(), Value: columns, Note: note, Why: why, Stated: c.mapping.Stated(field)})
		})
	}
	for _, fixed := range [][2]string{{"date", c.Settings.Date}, {"fixed_side", c.Settings.FixedSide}, {"fixed_pool", c.Settings.FixedPool}} {
		if fixed[1] != "" {
			add(profile.Field{Name: fixed[0], Value: fixed[1], Why: "input." + fixed[0] + " says so", Stated: true})
		}
	}
	return listed
}
