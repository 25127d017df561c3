package inspect

import (
	"maps"
	"slices"
	"strings"

	"example.com/dyad/internal/input/jsonscan"
	"example.com/dyad/internal/input/profile"
	"example.com/dyad/internal/settings"
)

// document is a TOML file: the lines of each table, by key.
type document map[string]map[string]string

// settingsFile returns settings under which the sources are read as they were. It has those that were
// given, and those that content led to. What names lead to is there as comments, since stating a field makes it
// required. Where the time or the location is missing, the comments are the columns that could be it.
func settingsFile(given map[string]string, sources []*profile.Source) string {
	d := document{"input": {}}
	for _, source := range sources {
		table := "input"
		if slices.ContainsFunc(sources, func(other *profile.Source) bool { return !slices.Equal(other.Fields, source.Fields) }) {
			table = "input.files." + quoted(source.Name)
		}
		d.addFields(table, source)
	}
	for name, value := range given {
		table, key := settings.TableOf(name)
		if !strings.HasPrefix(table, "log") && !strings.HasPrefix(table, "metrics") {
			d.set(table, key, line(key, value))
		}
	}
	var text strings.Builder
	for _, table := range slices.Sorted(maps.Keys(d)) {
		text.WriteString("\n[" + table + "]\n")
		for _, key := range slices.Sorted(maps.Keys(d[table])) {
			text.WriteString(d[table][key])
		}
	}
	return text.String()[1:]
}

func (d document) addFields(table string, source *profile.Source) {
	for _, f := range slices.Backward(source.Fields) { // so that the first of several locations stays
		switch {
		case f.Needed:
			d.set(table, f.Name, line(f.Name, f.Value))
		case !f.Stated:
			d.set(table, f.Name, "# "+line(f.Name, f.Value))
		}
		if f.Kind != "" {
			d.set("space", "kind", line("kind", f.Kind))
		}
	}
	for name, choices := range map[string][]profile.Choice{"time": source.Times(), "location": slices.Concat(source.Positions(), source.Vectors(), source.Places(false))} {
		if slices.ContainsFunc(source.Fields, func(f profile.Field) bool { return f.Name == name }) {
			continue
		}
		lines := "# No " + name + " was found by name. These could be it:\n"
		for _, c := range choices[:min(len(choices), 8)] {
			lines += "# " + line(name, c.Value())
			if c.Kind != "" {
				lines = strings.TrimSuffix(lines, "\n") + " # with space.kind = " + quoted(c.Kind) + "\n"
			}
		}
		if len(choices) > 0 {
			d.set(table, name, lines)
		}
	}
}

func (d document) set(table, key, lines string) {
	if d[table] == nil {
		d[table] = make(map[string]string)
	}
	d[table][key] = lines
}

// line writes a setting as text, which every setting takes. An empty key only declares its table.
func line(key, value string) string {
	if key == "" {
		return ""
	}
	return key + " = " + quoted(value) + "\n"
}

// quoted returns a TOML string, whose escapes are those of JSON.
func quoted(text string) string {
	return string(jsonscan.AppendString(nil, strings.ToValidUTF8(text, "\ufffd")))
}
