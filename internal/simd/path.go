package simd

// path is one instruction set's kernels. Each platform numbers its own upward
// from plain, so that a path's ragged edge falls to the next narrower one.
type path int

const plain path = 0

var active = widestPath()

// Name returns the instruction set in use.
func Name() string { return pathNames[active] }

func (p path) narrower() path { return p - 1 }

// PartsPay reports whether PartsProduct beats AdjointMul on a large update. With
// the widest vectors, merging the parts costs more than the product that it saves.
func PartsPay() bool { return active == plain || active.vectorShift() < 6 }
