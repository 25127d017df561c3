// Package parquetfile reads the columns of a Parquet file as JSON text.
//
// The footer and the page headers are parsed by parquet-go, and pages are decompressed
// by the codecs' own libraries. The values are decoded here, one at a time, because the
// readers of parquet-go and Arrow allocate whatever a damaged count asks for, and running
// out of memory cannot be recovered from. Neither reads the LZ4 that Spark writes.
//
// Any function may panic if the file is damaged, and the caller must recover. For a sound
// file that uses what is not read, the error or panic is an [errors.ErrUnsupported]
// or a [values.ErrUnknownType].
package parquetfile

import (
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go/format"

	"example.com/dyad/internal/input/jsonscan"
	"example.com/dyad/internal/input/values"
)

// File is an open Parquet file.
type File struct {
	r       *io.SectionReader
	maxPage int64
	footer  *footer
	names   []string
	nodes   []*node // for each name
	leaves  []*node
	fields  int // of the schema, described so far
	group   int // the next row group
}

// node is a field of the schema.
type node struct {
	*format.SchemaElement
	path       string
	unknown    string // the name of its type, if that is not read
	children   []*node
	first, end int   // the range of leaf columns under it
	defined    int16 // the definition level from which it is present
	repeats    int16 // the repetition level at which it has another item
}

type unsupported string

func (u unsupported) Error() string { return string(u) }
func (unsupported) Unwrap() error   { return errors.ErrUnsupported }

// Open reads the file's footer. No page may be larger than maxPage bytes.
func Open(r *io.SectionReader, maxPage int64) (*File, error) {
	footer, err := readFooter(r)
	if err != nil {
		return nil, err
	}
	f := &File{r: r, maxPage: maxPage, footer: footer}
	f.addColumns(f.describe(&node{}, 0))
	return f, nil
}

// describe reads the next field of the schema, which lists each group before its children.
func (f *File) describe(parent *node, depth int) *node {
	if depth > jsonscan.MaxDepth {
		panic(unsupported(fmt.Sprintf("the fields nest deeper than the limit of %d levels", jsonscan.MaxDepth)))
	}
	n := &node{SchemaElement: &f.footer.Schema[f.fields], first: len(f.leaves), defined: parent.defined, repeats: parent.repeats}
	n.unknown = unknownType(n.SchemaElement, f.footer.hasLogicalType(f.fields))
	f.fields++
	n.path = n.Name
	if depth > 1 {
		n.path = parent.path + "." + n.Name
	}
	if depth > 0 && n.RepetitionType.V != format.Required {
		n.defined++
	}
	if depth > 0 && n.repeated() {
		n.repeats++
	}
	for range n.NumChildren.V {
		n.children = append(n.children, f.describe(n, depth+1))
	}
	if n.children == nil && n.Type.Valid {
		f.leaves = append(f.leaves, n)
	} else if n.children == nil {
		n.unknown = "of a group without fields"
	}
	n.end = len(f.leaves)
	return n
}

func (n *node) repeated() bool { return n.RepetitionType.V == format.Repeated }

// isList reports whether the node is only the wrapping of a list or a map.
func (n *node) isList() bool {
	_, isList := logicalType(n.SchemaElement).(*format.ListType)
	return isList && len(n.children) == 1 && n.children[0].repeated()
}

// checkTypes fails if the node, or one under it, has a type that is not read.
func (n *node) checkTypes() error {
	if n.unknown != "" {
		return values.UnknownType(n.path, n.unknown)
	}
	for _, child := range n.children {
		if err := child.checkTypes(); err != nil {
			return err
		}
	}
	return nil
}

func (f *File) addColumns(parent *node) {
	for _, n := range parent.children {
		f.names = append(f.names, n.path)
		f.nodes = append(f.nodes, n)
		if !n.repeated() && !n.isList() && n.unknown == "" {
			f.addColumns(n)
		}
	}
}

// Columns returns the dotted paths of the fields. A group comes before its members.
func (f *File) Columns() []string { return f.names }

// Rows returns the number of rows that the footer claims.
func (f *File) Rows() int64 { return f.footer.NumRows }

// Batch moves to the next row group, which has n rows, or returns io.EOF. Each call of
// appenders[i] appends the JSON of column selected[i] in the next row, or panics if its type is not read.
func (f *File) Batch(selected []int) (n int64, appenders []func([]byte) []byte, err error) {
	if f.group == len(f.footer.RowGroups) {
		return 0, nil, io.EOF
	}
	group := &f.footer.RowGroups[f.group]
	f.group++
	for _, column := range selected {
		n := f.nodes[column]
		if err := n.checkTypes(); err != nil {
			appenders = append(appenders, func([]byte) []byte { panic(err) })
			continue
		}
		a := &assembler{first: n.first}
		for i := n.first; i < n.end; i++ {
			a.leaves = append(a.leaves, f.openLeaf(f.leaves[i], &group.Columns[i]))
		}
		appenders = append(appenders, func(dst []byte) []byte {
			a.limit = len(dst) + maxList
			return a.field(dst, n, false)
		})
	}
	return group.NumRows, appenders, nil
}
