// Included once for real and once for complex, with COMPLEX set to 0 or 1.
// Matrices are column-major, so a row-major block of samples is n x b.

#undef T
#undef NAME
#undef CONJ
#undef REAL
#undef ARG
#undef BLAS
#undef LAPACK
#undef ADJOINT
#undef PICK

#if COMPLEX
#define T double complex
#define PICK(real, cplx) cplx
#define NAME(f) f##_complex
#define BLAS(f) cblas_z##f
#define LAPACK(f) LAPACK_z##f
#define ARG(x) (&(T){x})
#else
#define T double
#define PICK(real, cplx) real
#define NAME(f) f##_real
#define BLAS(f) cblas_d##f
#define LAPACK(f) LAPACK_d##f
#define ARG(x) (x)
#endif
#define CONJ(x) PICK((x), conj(x))
#define REAL(x) PICK((x), creal(x))
#define ADJOINT PICK(CblasTrans, CblasConjTrans)

// c = alpha op(a) op(b) + beta c, where c is rows x cols and all are contiguous.
static void NAME(gemm)(int opa, int opb, int rows, int cols, int inner, double alpha, const T *a, const T *b, double beta, T *c) {
	BLAS(gemm)(CblasColMajor, opa, opb, rows, cols, inner, ARG(alpha), a, opa == CblasNoTrans ? rows : inner,
		b, opb == CblasNoTrans ? inner : cols, ARG(beta), c, rows);
}

static double NAME(square)(int n, const T *x) {
	return cblas_ddot(n * (1 + COMPLEX), (const double *)x, 1, (const double *)x, 1);
}

static T NAME(dot)(int n, const T *x, const T *y) {
	T sum = 0;
	for (int i = 0; i < n; i++) sum += CONJ(x[i]) * y[i];
	return sum;
}
