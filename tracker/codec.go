package tracker

import (
	"encoding/binary"
	"math"

	"github.com/trackerd/trackerd/internal/numeric/scalar"
	"github.com/trackerd/trackerd/matrix"
)

// codec writes state or reads it back through the same calls, so that the two
// cannot disagree. Every value is eight little-endian bytes.
type codec[T matrix.Scalar] struct {
	data    []byte
	version int
	reading bool
	broken  bool
}

func (c *codec[T]) word(w *uint64) {
	switch {
	case !c.reading:
		c.data = binary.LittleEndian.AppendUint64(c.data, *w)
	case c.require(len(c.data) >= 8):
		*w, c.data = binary.LittleEndian.Uint64(c.data), c.data[8:]
	}
}

// require marks the data as broken unless the condition holds, and reports whether all is well.
func (c *codec[T]) require(condition bool) bool {
	c.broken = c.broken || !condition
	return !c.broken
}

// holds checks, before anything that large is allocated, that so many elements remain.
func (c *codec[T]) holds(rows, cols int) bool {
	return !c.reading || c.require(rows >= 0 && cols >= 0 && float64(rows)*float64(cols)*float64(8*scalar.Width[T]()) <= float64(len(c.data)))
}

func (c *codec[T]) long(v *int64) {
	w := uint64(*v)
	c.word(&w)
	*v = int64(w)
}

func (c *codec[T]) ints(values ...*int) {
	for _, v := range values {
		wide := int64(*v)
		c.long(&wide)
		*v = int(wide)
	}
}

func (c *codec[T]) flags(values ...*bool) {
	for _, v := range values {
		var w uint64
		if *v {
			w = 1
		}
		c.word(&w)
		*v = w != 0
	}
}

func (c *codec[T]) floats(values ...*float64) {
	for _, v := range values {
		w := math.Float64bits(*v)
		c.word(&w)
		*v = math.Float64frombits(w)
	}
}

func (c *codec[T]) array(values []float64) {
	for i := range values {
		c.floats(&values[i])
	}
}

// list carries its length too.
func (c *codec[T]) list(values *[]float64) {
	length := len(*values)
	c.ints(&length)
	if c.reading && c.require(length >= 0 && length <= len(c.data)/8) {
		*values = make([]float64, length)
	}
	c.array(*values)
}

// indices carries a list of numbers below the limit.
func (c *codec[T]) indices(values *[]int, limit int) {
	length := len(*values)
	c.ints(&length)
	if c.reading && c.require(length >= 0 && length <= len(c.data)/8) {
		*values = make([]int, length)
	}
	for i := range *values {
		c.ints(&(*values)[i])
		c.require((*values)[i] >= 0 && (*values)[i] < limit)
	}
}

func (c *codec[T]) elements(m matrix.Dense[T]) {
	for i := range m.Rows {
		c.array(scalar.Floats(m.Row(i)))
	}
}

// rows carries the number of rows too, which must be at most limit.
func (c *codec[T]) rows(m *matrix.Dense[T], limit, cols int) {
	count := m.Rows
	c.ints(&count)
	if c.reading && c.require(count <= limit) && c.holds(count, cols) {
		*m = matrix.New[T](count, cols)
	}
	c.elements(*m)
}

// choice carries one of a few names as its index.
func choice[T matrix.Scalar, S ~string](c *codec[T], value *S, names ...S) {
	index := 0
	for i, name := range names {
		if name == *value {
			index = i
		}
	}
	c.ints(&index)
	if c.require(index >= 0 && index < len(names)) {
		*value = names[index]
	}
}
