package config

import (
	"fmt"
	"math/cmplx"
	"slices"
	"strings"
	"unicode"

	"github.com/trackerd/trackerd/internal/wire"
	"github.com/trackerd/trackerd/matrix"
)

// table is a small file of numbers with a row for each channel.
type table struct {
	matrix.Dense[complex128]
	isComplex bool
	// words holds the words of each column's name, in lower case.
	words [][]string
}

func readTable(path string) (table, error) {
	text, err := readText(path)
	if err != nil {
		return table{}, err
	}
	block, err := wire.DecodeMatrix(text)
	if err != nil {
		return table{}, fmt.Errorf("%s: %w", path, err)
	}
	t := table{Dense: block.Complex, isComplex: block.IsComplex}
	if !block.IsComplex {
		t.Dense = matrix.New[complex128](block.Dims())
		for i, v := range block.Real.Data {
			t.Data[i] = complex(v, 0)
		}
	}
	if i := slices.IndexFunc(t.Data, func(v complex128) bool { return cmplx.IsNaN(v) || cmplx.IsInf(v) }); i >= 0 {
		return table{}, fmt.Errorf("%s: channel %d lacks a number in column %d", path, i/t.Cols+1, i%t.Cols+1)
	}
	for _, name := range block.Names {
		t.words = append(t.words, strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return !unicode.IsLetter(r) }))
	}
	return t, nil
}

// column returns the column whose name holds the earliest of the words, or -1.
func (t table) column(words ...string) int {
	for _, word := range words {
		for j := range t.words {
			if t.mentions(j, word) {
				return j
			}
		}
	}
	return -1
}

func (t table) mentions(column int, word string) bool {
	return column < len(t.words) && slices.Contains(t.words[column], word)
}

// unit returns the size of the unit that a column's name mentions.
func (t table) unit(column int, units map[string]float64, otherwise float64) float64 {
	if column < len(t.words) {
		for _, word := range t.words[column] {
			if size, ok := units[word]; ok {
				return size
			}
		}
	}
	return otherwise
}
