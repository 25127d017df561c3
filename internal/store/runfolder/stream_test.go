package runfolder

import (
	"os"
	"path/filepath"
	"testing"

	"example.com/dyad/schemas"
)

func TestAPartitionThatKeepsChangingHandsStillGetsASnapshot(t *testing.T) {
	folder, err := Create(t.TempDir(), Live)
	for n := int64(0); err == nil && n <= snapshotEverySegments+1; n++ {
		owner, header := NewStream(folder), Header{Number: n}
		_ = owner.Begin(header, []byte("{}")) // it has nothing to publish
		owner.SetSnapshot(header, []byte("state"))
		if err = owner.Write(&schemas.Batch{Rejects: make([]schemas.Reject, 1)}); err == nil {
			err = owner.publish()
		}
	}
	if snapshots, _ := os.ReadDir(filepath.Join(folder.Dir, "state")); err != nil || len(snapshots) != 1 {
		t.Errorf("there are the snapshots %v, and the error %v", snapshots, err)
	}
}
