// Package manifold is the geometry of matrices with orthonormal columns, real
// or complex, and the objectives that packages cg, lbfgs and newton optimise over
// them. It follows Edelman, Arias and Smith, "The geometry of algorithms with
// orthogonality constraints", SIAM J. Matrix Anal. Appl. 20 (1998), which the
// comments call the paper.
//
// Points and tangent vectors are n x p matrices, and an operation costs O(np²).
// No function changes its arguments. Manifolds, curves and objectives hold no
// changing state, so goroutines may share them; they keep the matrices that they
// were made from, which must not change while they are in use.
//
// Functions that return an error check their input. The others expect a point
// on the manifold and vectors tangent there, and panic on mismatched shapes.
// Numbers never cause a panic: where there is no error to return, the result is NaN.
package manifold
