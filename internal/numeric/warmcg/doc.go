// Package warmcg keeps the dominant subspace of a changing Hermitian matrix by
// warm-started conjugate gradient on the Grassmann manifold, and bounds its error.
package warmcg
