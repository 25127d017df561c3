package runfolder

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"golang.org/x/sync/errgroup"

	"example.com/dyad/schemas"
)

// PruneOptions say what to delete.
type PruneOptions struct {
	Retention
	// WorkersStopped allows settings files to be deleted. A worker that finds its settings
	// in the folder does not write them again, so while one runs, any of them may be needed next.
	WorkersStopped bool
	DryRun         bool
}

// Pruned is the result of a prune, as --json prints it.
type Pruned struct {
	DryRun          bool           `json:"dry_run"`
	DeletedFiles    int            `json:"deleted_files"`
	DeletedBytes    int64          `json:"deleted_bytes"`
	DeletedSettings int            `json:"deleted_settings"` // among those files
	KeptSettings    int            `json:"kept_settings"`
	Streams         []PrunedStream `json:"streams"`
}

// PrunedStream says what is left of a stream.
type PrunedStream struct {
	Stream          int32  `json:"stream"`
	DeletedSegments int    `json:"deleted_segments"`
	KeptSegments    int    `json:"kept_segments"`
	Begins          *Cut   `json:"begins"` // nil if it has never been pruned
	KeptBecause     string `json:"kept_because"`
}

// Prune deletes each stream's oldest segments, up to one at which an audit can start. Workers and
// other prunes may run meanwhile. The run is whole after every step, and the next prune
// deletes what an interrupted one has left.
func (f *Folder) Prune(o PruneOptions) (*Pruned, error) {
	if f.Kind == Replay {
		return nil, fmt.Errorf("%s holds a replay, which cannot be pruned, since its audit can start only at its beginning; keep or delete the whole folder", f.Dir)
	}
	var result *Pruned
	var cuts, fresh Cuts
	err := despitePruning(func() (err error) {
		result = &Pruned{DryRun: o.DryRun, Streams: []PrunedStream{}}
		cuts, fresh, err = f.planCuts(o.Retention, result)
		return err
	})
	if err == nil && !o.DryRun {
		err = f.writeCuts(fresh)
	}
	if err != nil {
		return nil, err
	}
	unused, err := f.filesBefore(cuts)
	if err != nil {
		return nil, err
	}
	settings, err := f.unusedSettings(cuts, o.WorkersStopped, result)
	if err != nil {
		return nil, err
	}
	return result, f.removeAll(append(unused, settings...), result)
}

// planCuts returns the cuts that the run is to have, and those of them that are new.
func (f *Folder) planCuts(r Retention, result *Pruned) (all, fresh Cuts, err error) {
	streams, err := f.storedStreams()
	if err != nil {
		return nil, nil, err
	}
	earlier, err := f.Cuts()
	if err != nil {
		return nil, nil, err
	}
	for _, stream := range streams {
		left := PrunedStream{Stream: stream[0].Stream}
		first, why, err := f.chooseCut(stream, r)
		if err != nil {
			return nil, nil, err
		}
		if first > 0 {
			cut, _, err := f.cutAt(stream[first])
			if err != nil {
				return nil, nil, err
			}
			left.Begins, fresh = &cut, append(fresh, cut)
		} else if i := slices.IndexFunc(earlier, func(c Cut) bool { return c.Stream == left.Stream }); i >= 0 {
			left.Begins = &earlier[i]
		}
		if left.Begins != nil {
			all = append(all, *left.Begins)
		}
		left.DeletedSegments, left.KeptSegments, left.KeptBecause = first, len(stream)-first, why
		result.Streams = append(result.Streams, left)
	}
	return all, fresh, nil
}

func (f *Folder) storedStreams() (streams [][]storedSegment, err error) {
	manifests, err := f.listManifests()
	if err != nil {
		return nil, err
	}
	snapshots, err := f.listFiles(stateDir, ".snapshot")
	if err != nil {
		return nil, err
	}
	stored := make(map[string]bool)
	for _, e := range snapshots {
		stored[e.name] = true
	}
	for _, e := range manifests {
		h, ok := e.segment()
		if !ok {
			continue
		}
		if n := len(streams); n == 0 || streams[n-1][0].Stream != h.Stream {
			streams = append(streams, nil)
		}
		streams[len(streams)-1] = append(streams[len(streams)-1], storedSegment{h, e, stored[h.snapshotFile()]})
	}
	return streams, nil
}

func (f *Folder) writeCuts(cuts Cuts) error {
	if len(cuts) == 0 {
		return nil
	}
	err := f.storage.prepare(f)
	for _, cut := range cuts {
		if err != nil {
			break
		}
		// A takeover sweeps the stream's temporary files, and may take this one with them.
		for err = ErrSuperseded; errors.Is(err, ErrSuperseded); {
			err = f.writeJSON(cut.file(), cut)
		}
	}
	return err
}

// filesBefore lists all files of the segments before the cuts. Earlier cuts are among them.
func (f *Folder) filesBefore(cuts Cuts) (files []entry, err error) {
	if len(cuts) == 0 {
		return nil, nil
	}
	folders := [][2]string{{stateDir, ".snapshot"}, {segmentsDir, ".json"}, {prunedDir, ".json"}}
	for _, table := range schemas.Tables() {
		folders = slices.Insert(folders, 0, [2]string{string(table), ".arrow"})
	}
	for _, folder := range folders {
		entries, err := f.listFiles(folder[0], folder[1])
		if err != nil {
			return nil, err
		}
		for _, e := range entries {
			if h, ok := e.segment(); ok && cuts.Before(h) {
				files = append(files, e)
			}
		}
	}
	return files, nil
}

func (f *Folder) unusedSettings(cuts Cuts, workersStopped bool, result *Pruned) ([]entry, error) {
	files, err := f.listFiles(settingsDir, ".json")
	result.KeptSettings = len(files)
	if err != nil || !workersStopped {
		return nil, err
	}
	used := make(map[string]bool)
	err = f.eachManifest(func(m *Manifest) {
		if !cuts.Before(m.Header) { // in a dry run, the cuts are not stored
			used[settingsFile(m.Settings)] = true
		}
	})
	files = slices.DeleteFunc(files, func(e entry) bool { return used[e.name] })
	result.DeletedSettings, result.KeptSettings = len(files), result.KeptSettings-len(files)
	return files, err
}

func (f *Folder) removeAll(files []entry, result *Pruned) error {
	for some := range slices.Chunk(files, requestsAtOnce) {
		var removing errgroup.Group
		for _, e := range some {
			size, _, err := e.stat()
			if errors.Is(err, fs.ErrNotExist) { // another prune was quicker
				continue
			}
			result.DeletedFiles++
			result.DeletedBytes += size
			if !result.DryRun {
				removing.Go(func() error { return f.remove(e.name) })
			}
		}
		if err := removing.Wait(); err != nil {
			return err
		}
	}
	return nil
}

func (f *Folder) remove(name string) error {
	if err := errors.Join(f.ctx.Err(), f.fault("remove", name)); err != nil {
		return err
	}
	return f.storage.remove(f.ctx, name)
}
