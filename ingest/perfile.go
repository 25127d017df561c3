package ingest

import (
	"fmt"
	"maps"
	"path"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"example.com/dyad/internal/input/detect"
)

// configureFiles gives each file its config: that of the log, with the settings of every key in
// [Settings.Files] that fits it. A key that fits no file is an error, since it is probably misspelled.
func (c *config) configureFiles(files []*file) (err error) {
	var names []string
	for _, f := range files {
		f.config, names = c, append(names, f.name)
	}
	// A longer key says more, so it comes later and wins.
	for _, pattern := range slices.SortedStableFunc(slices.Values(slices.Sorted(maps.Keys(c.Settings.Files))), func(a, b string) int { return len(a) - len(b) }) {
		fitting := slices.DeleteFunc(slices.Clone(files), func(f *file) bool { return !f.fits(pattern) })
		if len(fitting) == 0 {
			return fmt.Errorf("input.files.%s fits no file of the log; %s", pattern, detect.Suggest(pattern, names))
		}
		for _, f := range fitting {
			if f.config, err = f.config.withFileSettings(pattern); err != nil {
				return err
			}
			f.conventions = f.config.stated
		}
	}
	return nil
}

// fits reports whether a pattern matches the end of the file's path, with or without its extensions.
func (f *file) fits(pattern string) bool {
	parts := strings.Split(filepath.ToSlash(f.path), "/")
	name := strings.Join(parts[max(0, len(parts)-1-strings.Count(pattern, "/")):], "/")
	for {
		if matches, _ := path.Match(pattern, name); matches || pattern == name { // a bad pattern matches only itself
			return true
		}
		if path.Ext(name) == "" {
			return false
		}
		name = strings.TrimSuffix(name, path.Ext(name))
	}
}

func (c *config) withFileSettings(pattern string) (*config, error) {
	o := c.Options
	overlay(reflect.ValueOf(&o.Settings).Elem(), reflect.ValueOf(c.Settings.Files[pattern]))
	own, err := newConfig(o)
	if err != nil {
		return nil, fmt.Errorf("input.files.%s: %w", pattern, err)
	}
	return own, nil
}

// overlay copies the fields that are set from one struct to another of its type.
func overlay(onto, from reflect.Value) {
	for i := range from.NumField() {
		if field := from.Field(i); field.Kind() == reflect.Struct {
			overlay(onto.Field(i), field)
		} else if !field.IsZero() {
			onto.Field(i).Set(field)
		}
	}
}
