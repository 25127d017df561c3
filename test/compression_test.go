//go:build unix

package test

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/dyad/internal/kafka/kafkatest"
	"example.com/dyad/internal/store/buckettest"
	"example.com/dyad/schemas"
)

func folderSize(tb testing.TB, dir string) (size int64) {
	must(tb, filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			size += info.Size()
		}
		return err
	}))
	return size
}

var zstdMagic = []byte{0x28, 0xb5, 0x2f, 0xfd}

func TestACompressedReplayIsTheSameRunInAThirdOfTheBytes(t *testing.T) {
	log, plain, compressed := filepath.Join(t.TempDir(), "city.csv"), t.TempDir(), t.TempDir()
	output(t, dyad(t, nil, "simulate", "--count", "20000", "--out", log))
	want := run(t, []string{"output.roll_bytes=2MiB"}, "replay", log, "--out", plain)
	set := []string{"output.roll_bytes=2MiB", "output.compression=zstd"}
	if got := run(t, set, "replay", log, "--out", compressed); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if got, whole := folderSize(t, compressed), folderSize(t, plain); got > whole/3 {
		t.Errorf("%d bytes are compressed to %d", whole, got)
	}
	store := buckettest.Start(t)
	printed := func(dir string, args ...string) string {
		command := dyad(t, set, slices.Concat(args[:1], []string{dir}, args[1:])...)
		command.Env = append(os.Environ(), store.Environ()...)
		return strings.ReplaceAll(string(output(t, command)), dir, "")
	}
	printed(log, "replay", "--out", store.URL("run"))
	for _, args := range [][]string{{"export", "--table", "events"}, {"export"}, {"explain", "r19000"}} {
		if want := printed(plain, args...); printed(compressed, args...) != want || printed(store.URL("run"), args...) != want {
			t.Errorf("%v gives another result", args)
		}
	}

	_, manifests := openRun(t, compressed)
	path := filepath.Join(compressed, manifests[0].TableFile(schemas.MatchesTable))
	data := []byte(readFile(t, path))
	data[bytes.Index(data, zstdMagic)-3] = 1 // a terabyte more in the length before the frame
	must(t, os.WriteFile(path, data, 0o666))
	for command, want := range map[string]string{"export": " does not match its checksum", "audit": " is damaged: a compressed column claims"} {
		if out, err := dyad(t, nil, command, compressed).CombinedOutput(); err == nil || !bytes.Contains(out, []byte(path+want)) {
			t.Errorf("%s of a damaged file gives %v:\n%s", command, err, out)
		}
	}
}

func TestCompressionMayChangeBetweenRestarts(t *testing.T) {
	m := newRideMarket(t, kafkatest.At(t, kafkatest.Embedded(t).Address))
	for _, compression := range []string{"zstd", "none", "zstd"} {
		m.sendRound()
		output(t, m.worker(today(t), "--exit-at-end", "--set", "output.compression="+compression))
		_, manifests := openRun(t, m.dir)
		last := readFile(t, filepath.Join(m.dir, manifests[len(manifests)-1].TableFile(schemas.EventsTable)))
		if strings.Contains(last, string(zstdMagic)) != (compression == "zstd") {
			t.Errorf("the last file is not written under output.compression=%s", compression)
		}
	}
	summary := m.finish()
	if slices.ContainsFunc(readRun(t, m.dir).Events, func(e schemas.Event) bool { return e.Type == schemas.Restart }) {
		t.Error("the change restarted the engine")
	}
	output(t, dyad(t, nil, "compare", m.dir))
	t.Run("queries", func(t *testing.T) { checkQueries(t, m.dir, summary) })
}
