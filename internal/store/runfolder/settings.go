package runfolder

import (
	"bytes"
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"sync"

	"example.com/dyad/matcher"
)

// EncodeSettings returns the content of a settings file: the configuration with
// its points, matrices and rates, and the settings as given, without secrets.
func EncodeSettings(c matcher.Config, given map[string]string) ([]byte, error) {
	data, err := json.Marshal(storeSettings(c, given))
	if err != nil {
		return nil, fmt.Errorf("encode the settings: %w", err)
	}
	return append(data, '\n'), nil
}

// settingsFile names a settings file after the first digits of its checksum, so
// all segments that ran under the same settings share one file.
func settingsFile(sum string) string {
	return filepath.Join(settingsDir, fmt.Sprintf("%.16s.json", sum))
}

// lastSettings spares each segment the checksum of settings that hold a large matrix.
type lastSettings struct {
	mu       sync.Mutex
	settings []byte
	sum      string
}

func (l *lastSettings) checksum(settings []byte) string {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.sum == "" || !bytes.Equal(l.settings, settings) { // which is instant for the very same slice
		l.sum = checksum(settings)
	}
	l.settings = settings
	return l.sum
}

// ConfigDigest identifies the part of a settings file that decisions depend on.
// Two workers agree on it even if, say, their metrics are on different ports.
func ConfigDigest(settings []byte) string {
	var parts struct {
		Default json.RawMessage `json:"default"`
		Pools   json.RawMessage `json:"pools"`
		Limits  json.RawMessage `json:"limits"`
	}
	_ = json.Unmarshal(settings, &parts) // invalid JSON leaves the parts empty, which gives a digest that no real settings have
	return checksum(slices.Concat(parts.Default, parts.Pools, parts.Limits))
}

// Config returns the configuration that a segment ran under, and its digest.
func (f *Folder) Config(m *Manifest) (c matcher.Config, digest string, err error) {
	path := f.path(settingsFile(m.Settings))
	data, err := f.readFile(settingsFile(m.Settings))
	if err != nil {
		return c, "", err
	}
	if checksum(data) != m.Settings {
		return c, "", checksumError(path)
	}
	var stored storedSettings
	if err := json.Unmarshal(data, &stored); err != nil {
		return c, "", fmt.Errorf("%s: %w", path, err)
	}
	return stored.config(), ConfigDigest(data), nil
}
