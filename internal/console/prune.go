package console

import (
	"github.com/dustin/go-humanize"

	"example.com/dyad/internal/store/runfolder"
	"example.com/dyad/internal/store/stats"
)

// PrintPrune prints what a prune has deleted, and why it has kept the rest.
func (c *Console) PrintPrune(r *runfolder.Pruned, workersStopped bool) error {
	var s textTable
	deleted, kept := "Deleted", "Kept"
	if r.DryRun {
		deleted, kept = "Would delete", "Would keep"
	}
	s.linef("%s %s, %s.", deleted, stats.FormatCount(r.DeletedFiles, "file", "files"), humanize.IBytes(uint64(r.DeletedBytes)))
	for _, stream := range r.Streams {
		s.linef("\nPartition %d", stream.Stream)
		s.linef("  %s\t%s", deleted, stats.FormatCount(stream.DeletedSegments, "segment", "segments"))
		s.linef("  %s\t%s, since %s", kept, stats.FormatCount(stream.KeptSegments, "segment", "segments"), stream.KeptBecause)
		if stream.Begins != nil {
			s.linef("  So %v.", stream.Begins)
		}
	}
	switch settings := stats.FormatCount(r.KeptSettings, "settings file", "settings files"); {
	case r.DeletedSettings > 0:
		s.linef("\n%s %s. %s %s in use.", deleted, stats.FormatCount(r.DeletedSettings, "unused settings file", "unused settings files"), kept, settings)
	case workersStopped:
		s.linef("\nNo settings file is unused.")
	case r.KeptSettings > 1:
		s.linef("\n%s all %s, since a running worker may need any of them; --workers-stopped deletes the unused.", kept, settings)
	}
	return c.Print(r, s.String())
}
