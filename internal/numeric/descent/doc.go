// Package descent is what the solvers of cg, lbfgs and newton share: evaluating
// the objective, the line search, and the loop that decides when to stop.
//
// A solver gives [Problem.Run] a [Method], which takes one step. Methods always
// minimise, and see the objective times a power of two that keeps its gradient
// near 1, so that scaling the cost changes no iterate and squares cannot overflow.
//
// Every threshold is relative to the objective near the current point, never to
// where the run has been: a cost such as exp(tr YᴴAY) is 1e20 times steeper at a
// random start than at its minimum. scale.go measures that size, and stop.go
// holds the test of convergence.
package descent
