package parquetfile

import "example.com/dyad/internal/input/values"

// maxList ends a list that a damaged level has made endless.
const maxList = 16 << 20

// assembler rebuilds nested values from their leaves' levels, as the Dremel paper describes.
type assembler struct {
	leaves []*leaf
	first  int // the number of leaves[0] in the file
	limit  int // the length that the output may reach
}

// field appends the next value of n. Directly inside a list, a group with one field
// only wraps the item, and is left out.
func (a *assembler) field(dst []byte, n *node, inList bool) []byte {
	leaves := a.leaves[n.first-a.first : n.end-a.first]
	if defined, _ := leaves[0].levels(); defined < n.defined {
		for _, l := range leaves {
			l.skip()
		}
		if n.repeated() {
			return append(dst, "[]"...)
		}
		return append(dst, "null"...)
	}
	if !n.repeated() {
		return a.present(dst, n)
	}
	if inList && len(n.children) == 1 {
		return a.items(dst, n, leaves[0], func(dst []byte) []byte { return a.field(dst, n.children[0], false) })
	}
	return a.items(dst, n, leaves[0], func(dst []byte) []byte { return a.present(dst, n) })
}

func (a *assembler) items(dst []byte, n *node, firstLeaf *leaf, item func([]byte) []byte) []byte {
	dst = append(dst, '[')
	for repeats := n.repeats; repeats == n.repeats; _, repeats = firstLeaf.levels() {
		dst = item(values.AppendComma(dst))
		if len(dst) > a.limit {
			panic(unsupported("a list in the Parquet file is larger than the limit of 16 MiB"))
		}
	}
	return append(dst, ']')
}

// present appends a value of n that is known not to be null.
func (a *assembler) present(dst []byte, n *node) []byte {
	switch {
	case n.children == nil:
		return a.leaves[n.first-a.first].take(dst)
	case n.isList():
		return a.field(dst, n.children[0], true)
	}
	dst = append(dst, '{')
	for _, child := range n.children {
		dst = a.field(values.AppendKey(dst, child.Name), child, false)
	}
	return append(dst, '}')
}
