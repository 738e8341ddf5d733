// Package tracker follows the dominant invariant subspace of a changing
// covariance matrix, real or complex, and bounds its own error.
//
// Add samples or covariance matrices to a [Tracker], then call [Tracker.Solve].
// Each solve runs preconditioned conjugate gradient on the Grassmann manifold
// from the previous subspace (Edelman, Arias and Smith, 1998, section 3.3),
// proves that what it found is the dominant subspace and not merely an invariant
// one, and restarts from an eigendecomposition when it cannot do so cheaply.
//
// A tracker is deterministic and does no I/O. It is not safe for concurrent use.
package tracker
