package runfolder

import (
	"context"
	"fmt"

	"example.com/dyad/schemas"
)

// RemoveReplay deletes the files of a replay that failed, so that its folder is free again. Only the process that
// created the run may call it. The header goes last, so a folder that is half removed is still known as a run.
func RemoveReplay(ctx context.Context, dir string) error {
	f, err := locate(ctx, dir, Replay)
	if err != nil {
		return err
	}
	folders := []string{segmentsDir, settingsDir, stateDir, tempDir}
	for _, table := range schemas.Tables() {
		folders = append(folders, string(table))
	}
	for _, folder := range folders {
		files, err := f.listFiles(folder, "")
		if err == nil {
			err = f.removeAll(files, new(Pruned))
		}
		if err == nil && !f.InBucket() {
			err = f.remove(folder)
		}
		if err != nil {
			return fmt.Errorf("the unfinished run in %s could not be removed: %w", dir, err)
		}
	}
	return f.remove(headerFile)
}
