// Package eigopt minimises the largest eigenvalue of a Hermitian matrix A(x) over
// real parameters x, as in sections 4.9 and 4.10 of Edelman, Arias and Smith (1998).
//
// At a minimum the p largest eigenvalues usually coalesce, and the largest is not
// differentiable. With Y their invariant subspace, Λ = YᴴAY, and Ȧ and Ä the
// derivatives of A along a step, the paper's sequential quadratic programme is
//
//	minimise    tr U·(YᴴȦY + (YᴴÄY + YᴴȦẎ + ẎᴴȦY)/2)
//	subject to  Λ + YᴴȦY = α·I,   where ẎΛ - (I - YYᴴ)·AẎ = (I - YYᴴ)·ȦY.
//
// The paper has U = I. Here U is the constraint's p x p multiplier from the step
// before, which adds the constraint's curvature to the model, as quadratic
// convergence needs.
//
// That iteration needs p and a start near the answer. Both come from the method of
// multipliers on the same model, whose dual estimate has rank p in the limit, and
// to which the run returns wherever the quadratic programme does not converge.
//
// # The certificate
//
// The dual matrix Z = YUYᴴ is positive semidefinite with trace 1, so the largest
// eigenvalue of any A(x') is at least tr Z·A(x'). At a minimum tr Z·∂A/∂xₖ = 0 for
// every k. If A is affine, that bound is then the same for all x', and the minimum
// is global. Otherwise Z shows that x is stationary, and the minimum is local.
//
// # Cost
//
// Matrices are dense. With m parameters, an iteration costs
// O(n³ + mn²p + m²np + (m + p²)³), and a run takes some tens of them.
package eigopt
