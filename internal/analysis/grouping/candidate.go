package grouping

import (
	"slices"

	"example.com/dyad/internal/model/quickselect"
)

// candidate is a state that a search has found.
type candidate struct {
	state int32
	key   float64 // what the search ranks it by
	fixed float64 // the part of the key that does not depend on when the group forms
}

func byKey(a, b candidate) int {
	if a.key < b.key {
		return -1
	} else if a.key > b.key {
		return 1
	}
	return int(a.state - b.state)
}

// partition puts at list[k] what a sort by key would, with no higher key before it and no lower one after.
func partition(list []candidate, k int) {
	quickselect.Partition(list, k, func(a, b *candidate) bool { return a.key < b.key })
}

// lowest returns the count candidates of lowest key, in order. It reorders the list.
func lowest(list []candidate, count int) []candidate {
	if len(list) > count {
		partition(list, count)
		list = list[:count]
	}
	slices.SortFunc(list, byKey)
	return list
}
