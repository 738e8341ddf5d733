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
// on the manifold and vectors tangent there, and may panic on mismatched shapes.
// Numbers never cause a panic: where there is no error to return, the result is NaN.
//
// # From the paper to the code
//
// Here g is a [Grassmann] manifold, s a [Stiefel] manifold, and Π = I - YYᴴ.
//
//	2.2.1       Z - Y·sym(YᴴZ)                        s.Project
//	2.2.2       Ÿ + Y·ẎᴴẎ = 0                         s.EuclideanGeodesic
//	2.4.1       Re tr Uᴴ(I - YYᴴ/2)V                  s.Inner, s.Norm
//	2.4.2       [Y Q]·exp t[A -Rᴴ; R 0]·[I; 0]        s.Curve, s.Exp; inverse s.Log, s.Distance
//	2.4.3       dΔ/dt + Γ(Δ, Ẏ) = 0                   Transport of s.Curve
//	2.4.4       F_Y - Y·F_Yᴴ·Y                        s.Gradient
//	2.4.5       F_YY(Δ, X) - Re tr F_Yᴴ·Γ(Δ, X)       s.Hessian
//	2.5         ΠZ; Re tr UᴴV                         g.Project; g.Inner, g.Norm
//	2.5.1       YV·cos(Σt)·Vᴴ + U·sin(Σt)·Vᴴ          g.Curve, g.Exp; inverse g.Log
//	2.5.2       Δ - (YV·sin Σt + U(I - cos Σt))·UᴴΔ   Transport of g.Curve
//	2.5.3       Π·F_Y                                 g.Gradient
//	2.5.4       Π·F_YY(Δ) - Δ·YᴴF_Y                   g.Hessian
//	2.6, 3.3-4  H₊ = -G₊ + γ·τH                       cg.Minimize, cg.Formula
//	3.1-2       Hess Δ = -G                           newton.Stationary
//	3.5.1       the Q or polar factor of Y + tH       Curve with QR or Polar
//	4.3         Y₁ᴴY₂ = U·cos Θ·Vᴴ                    PrincipalAngles, PrincipalVectors, g.Angles
//	4.3         six distances                         the methods of Angles; g.Distance
//	4.5         YᴴBY = I                              NewGeneralizedGrassmann, NewGeneralizedStiefel
//	4.8         AZ - Z(YᴴAY) = Y                      newton.Rayleigh
//	4.9-10      min λ₁(A(x))                          eigopt.Minimize
package manifold
