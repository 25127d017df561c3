package settings

import (
	"go/scanner"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"example.com/dyad/internal/testenv"
)

// A message that tells the user to set something must name a setting that there is.
func TestEverySettingThatAMessageNamesExists(t *testing.T) {
	setting := regexp.MustCompile(`(?:^|[ "(])((?:input|space|rates|policy|cost|rules|group|limits|kafka|output|gateway)\.[a-z_.]*[a-z])`)
	named := 0
	err := filepath.WalkDir(testenv.Root(), func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		source, err := os.ReadFile(path)
		var s scanner.Scanner
		s.Init(token.NewFileSet().AddFile(path, -1, len(source)), source, nil, 0)
		for _, kind, text := s.Scan(); kind != token.EOF; _, kind, text = s.Scan() {
			for _, found := range setting.FindAllStringSubmatch(text, -1) {
				name := found[1]
				isBrokers := strings.HasSuffix(name, ".ms")
				isKnown := slices.ContainsFunc(Keys(), func(key string) bool { return key == name || strings.HasPrefix(key, name+".") })
				if named++; !isKnown && !isBrokers && name+"." != filesPrefix {
					t.Errorf("%s names %s, which is no setting", path, name)
				}
			}
		}
		return err
	})
	if err != nil || named < 200 {
		t.Errorf("%d names were found: %v", named, err)
	}
}
