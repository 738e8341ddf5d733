// Package arena lets matrix formulas be written as expressions without
// allocating on every iteration of a solver.
//
// An [Arena] hands out matrices from one of two blocks of memory, and a solver
// calls [Arena.Turn] before each iteration to swap them. So whatever an iteration
// computes is still valid in the next, and is overwritten in the one after. A
// block grows to the most that an iteration has asked of it.
//
// The nil arena, [Heap], allocates as usual. The public functions of package
// manifold use it, so each formula is written once for both.
package arena

// RealAccess and ComplexAccess are how package descent reaches the functions of
// package manifold that take an arena, which must not be in the public API.
// Manifold sets them and descent declares their type, which cannot be named here
// because both import this package.
var (
	RealAccess    any
	ComplexAccess any
)
