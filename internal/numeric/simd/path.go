package simd

// path is one instruction set's kernels. Each platform numbers its own upward
// from plain, which finishes whatever part of a row the others do not cover.
type path int

const plain path = 0

var active = widestPath()

// Name returns the instruction set in use.
func Name() string { return pathNames[active] }

// widestShift is the vectorShift of AVX-512, the one path that can use part of a vector.
const widestShift = 6

// cover returns how much of a row a path's kernels can take: the whole vectors,
// the mask of a partial one, and the bytes of both.
func (p path) cover(row int) (vectors, tail, bytes int) {
	if p == plain {
		return 0, 0, 0
	}
	shift := p.vectorShift()
	if shift == widestShift {
		return row >> widestShift, 1<<(row>>3&7) - 1, row
	}
	return row >> shift, 0, row >> shift << shift
}

// PartsPay reports whether PartsProduct beats AdjointMul on a large update. With
// the widest vectors, merging the parts costs more than the product that it saves.
func PartsPay() bool { return active == plain || active.vectorShift() < widestShift }
