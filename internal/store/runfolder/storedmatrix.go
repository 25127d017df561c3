package runfolder

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"math"
	"slices"
	"strconv"
)

// storedMatrix is a matrix of distances. An unknown distance is NaN, which JSON cannot
// spell, so it is stored as null. It converts itself, since it may have millions of entries.
type storedMatrix [][]float64

func (m storedMatrix) MarshalJSON() ([]byte, error) {
	text := []byte{'['}
	for i, row := range m {
		if i == 1 { // the other rows are about as long as the first
			text = slices.Grow(text, len(text)*len(m)*9/8)
		}
		text = append(appendComma(text, i), '[')
		for j, d := range row {
			text = appendComma(text, j)
			switch size := math.Abs(d); {
			case math.IsNaN(d):
				text = append(text, "null"...)
			case size == 0 || size >= 1e-6 && size < 1e21: // what package json writes without an exponent
				text = strconv.AppendFloat(text, d, 'f', -1, 64)
			default:
				number, err := json.Marshal(d)
				if err != nil {
					return nil, err
				}
				text = append(text, number...)
			}
		}
		text = append(text, ']')
	}
	return append(text, ']'), nil
}

func appendComma(text []byte, item int) []byte {
	if item > 0 {
		return append(text, ',')
	}
	return text
}

func (m *storedMatrix) UnmarshalJSON(data []byte) (err error) {
	*m = nil
	rows, isList := bytes.CutPrefix(data, []byte("["))
	if !isList {
		return errors.New("the matrix is not a list of rows")
	}
	for {
		_, rest, found := bytes.Cut(rows, []byte("["))
		if !found {
			return nil
		}
		var cells []byte
		cells, rows, _ = bytes.Cut(rest, []byte("]"))
		row := make([]float64, 0, bytes.Count(cells, []byte(","))+1)
		for cell := range bytes.SplitSeq(cells, []byte(",")) {
			d := math.NaN()
			if cell = bytes.TrimSpace(cell); string(cell) != "null" {
				if d, err = strconv.ParseFloat(string(cell), 64); err != nil {
					return err
				}
			}
			row = append(row, d)
		}
		*m = append(*m, row)
	}
}

func (m storedMatrix) equal(other storedMatrix) bool {
	return slices.EqualFunc(m, other, func(a, b []float64) bool {
		return slices.EqualFunc(a, b, func(x, y float64) bool { return x == y || math.IsNaN(x) && math.IsNaN(y) })
	})
}

// shareMatrices leaves each matrix in only the first pool that has it.
func (s *storedSettings) shareMatrices() {
	holders := []string{""}
	for _, name := range slices.Sorted(maps.Keys(s.Pools)) {
		p := s.Pools[name]
		if len(p.Matrix) == 0 || name == "" {
			continue
		}
		if i := slices.IndexFunc(holders, func(holder string) bool { return p.Matrix.equal(s.matrixOf(holder)) }); i >= 0 {
			p.Matrix, p.SameMatrixAs = nil, new(holders[i])
			s.Pools[name] = p
		} else {
			holders = append(holders, name)
		}
	}
}

func (s *storedSettings) matrixOf(pool string) storedMatrix {
	if pool == "" {
		return s.Default.Matrix
	}
	return s.Pools[pool].Matrix
}
