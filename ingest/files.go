package ingest

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"example.com/dyad/internal/input/detect"
	"example.com/dyad/internal/input/profile"
	"example.com/dyad/internal/input/table"
	"example.com/dyad/internal/store/bucket"
)

// file is one of the files of a log.
type file struct {
	path   string // as error messages and warnings cite it
	name   string // as the positions of events and rejects cite it
	source *table.Source

	folders []table.Constant // from Hive-style folders, such as pool=chess

	config    *config // that of the log, with the file's own settings and those that were taken
	headerErr error   // why its columns give no events, as of the latest reading
	examined  bool
	taken     []profile.Field // by its examination

	conventions conventions // to read it with; resolveConventions narrows them
	stats       readStats   // from the latest reading
}

// constants returns the file's [table.Options.Constants].
func (f *file) constants(*detect.Mapping) func(own []string) []table.Constant {
	return func([]string) []table.Constant { return f.folders }
}

// logExtensions mark the files of a folder that are read. An extension of
// compression, such as .gz, may follow.
var logExtensions = strings.Fields(".csv .tsv .tab .txt .json .jsonl .ndjson .log .parquet .pq .arrow .arrows .feather .ipc")

// openFiles returns the files that paths name, those of a folder in the order of their names.
func openFiles(ctx context.Context, paths []string, c *config) (files []*file, err error) {
	locations, err := expand(ctx, paths, c)
	if err != nil {
		return nil, err
	}
	bases := map[string]int{}
	for _, l := range locations {
		bases[filepath.Base(l.path)]++
	}
	for _, l := range locations {
		f := &file{path: l.path, name: filepath.Base(l.path), conventions: c.stated}
		switch {
		case l.path != "-":
			f.source, err = l.open(ctx)
		case c.Stdin == nil:
			err = errors.New("there is no standard input to read")
		default:
			f.path, f.name = "standard input", "stdin"
			f.source, err = table.FromReader(ctx, c.Stdin)
		}
		if err != nil {
			return nil, errors.Join(err, closeFiles(files))
		}
		if bases[f.name] > 1 {
			f.name = filepath.ToSlash(l.path)
		}
		f.name = strings.ToValidUTF8(f.name, "\ufffd")
		files = append(files, f)
	}
	return files, nil
}

func closeFiles(files []*file) (err error) {
	for _, f := range files {
		err = errors.Join(err, f.source.Close())
	}
	return err
}

// expand replaces each folder by the logs in it, and refuses a file that is named twice.
func expand(ctx context.Context, paths []string, c *config) (files []location, err error) {
	if len(paths) == 0 {
		return nil, errors.New("no log was named; give a file, a folder, or - for standard input")
	}
	for _, path := range paths {
		if err := bucket.CheckPath(path); err != nil {
			return nil, err
		}
		found := []location{{path: path}}
		if bucket.IsURL(path) {
			found, err = logsAt(ctx, path, c)
		} else if info, statErr := os.Stat(path); path != "-" && statErr == nil && info.IsDir() {
			found, err = logsIn(path, c)
		}
		if err != nil {
			return nil, err
		}
		files = append(files, found...)
	}
	seen := map[string]bool{}
	for _, l := range files {
		absolute, _ := filepath.Abs(l.path) // without a working folder, opening the file fails too
		if seen[absolute] {
			return nil, fmt.Errorf("%s is named twice, which would double its requests", l.path)
		}
		seen[absolute] = true
	}
	return files, nil
}

// isHidden is true of hidden files, and of those like _SUCCESS that tools leave beside their output.
func isHidden(name string) bool { return strings.HasPrefix(name, ".") || strings.HasPrefix(name, "_") }

// logsIn lists the logs in a folder and its subfolders.
func logsIn(folder string, c *config) (logs []location, err error) {
	var names []string
	err = fs.WalkDir(os.DirFS(folder), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return fmt.Errorf("%s: %w", folder, err)
		}
		switch hidden := path != "." && isHidden(entry.Name()); {
		case hidden && entry.IsDir():
			return fs.SkipDir
		case !hidden && !entry.IsDir():
			names = append(names, path)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	names, err = chooseLogs(folder, names, c)
	for _, name := range names {
		logs = append(logs, location{path: filepath.Join(folder, name)})
	}
	return logs, err
}

// chooseLogs keeps the files of a folder whose names end as a log's, and warns of the others.
func chooseLogs(folder string, names []string, c *config) (logs []string, err error) {
	var others []string
	for _, name := range names {
		plain := strings.ToLower(name)
		for _, compression := range []string{".gz", ".zst", ".zstd"} {
			plain = strings.TrimSuffix(plain, compression)
		}
		if slices.Contains(logExtensions, filepath.Ext(plain)) {
			logs = append(logs, name)
		} else {
			others = append(others, name)
		}
	}
	if logs == nil {
		return nil, fmt.Errorf("the folder %s has no file that ends in %s; name the files themselves", folder, strings.Join(logExtensions, ", "))
	}
	if others != nil {
		c.Log.Warn().Str("source", folder).Int("files", len(others)).
			Msgf("left out %s, whose names do not end as a log's; name them to have them read", detect.List(others))
	}
	return logs, nil
}
