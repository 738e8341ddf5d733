// The peers that cost O(np) a sample. See field.h.
//
// With y = Wᴴx, each makes the rank-one change W += (a·x + W·c)·gᴴ. A rule
// chooses a, c and g from y and the energy of x outside W, and returns a.

// Badeau, David and Richard's fast approximated power iteration, exponential window.
static double NAME(fapi)(int p, T *z, double forget, const T *y, double outside, T *c, T *g) {
	T h[p], back[p], turn[p];
	for (int i = 0; i < p; i++) {
		h[i] = 0;
		for (int j = 0; j < p; j++) h[i] += z[j * p + i] * y[j];
	}
	T gain = 1 / (forget + NAME(dot)(p, y, h));
	for (int i = 0; i < p; i++) g[i] = gain * h[i];
	double gg = REAL(NAME(dot)(p, g, g)), growth = 1 + outside * gg;
	double tau = outside / (growth + sqrt(growth)), eta = 1 - tau * gg;
	for (int i = 0; i < p; i++) c[i] = -(eta * y[i] + tau * g[i]);
	for (int j = 0; j < p; j++) back[j] = -NAME(dot)(p, z + j * p, c);
	T overlap = NAME(dot)(p, back, g);
	for (int i = 0; i < p; i++) {
		turn[i] = -overlap * g[i];
		for (int j = 0; j < p; j++) turn[i] += z[j * p + i] * g[j];
		turn[i] *= tau / eta;
	}
	double decay = 1 / forget;
	for (int j = 0; j < p; j++)
		for (int i = 0; i < p; i++) z[j * p + i] = decay * (z[j * p + i] - g[i] * CONJ(back[j]) + turn[i] * CONJ(g[j]));
	return eta;
}

// Abed-Meraim, Chkeif and Hua's orthonormal projection approximation.
static double NAME(opast)(int p, T *z, double forget, const T *y, double outside, T *c, T *g) {
	double decay = 1 / forget;
	for (int i = 0; i < p; i++) g[i] = decay * NAME(dot)(p, z + i * p, y);
	double gamma = 1 / (1 + REAL(NAME(dot)(p, y, g))), gg = REAL(NAME(dot)(p, g, g));
	double error = gamma * gamma * outside, root = sqrt(1 + error * gg);
	double tau = -error / (root * (1 + root)), a = gamma / root;
	for (int j = 0; j < p; j++) {
		c[j] = tau * g[j] - a * y[j];
		// Rounding grows without limit unless z is kept exactly Hermitian.
		for (int i = 0; i <= j; i++) {
			T updated = decay * z[j * p + i] - gamma * g[i] * CONJ(g[j]);
			z[j * p + i] = i == j ? REAL(updated) : updated;
			z[i * p + j] = CONJ(z[j * p + i]);
		}
	}
	return a;
}

// Balzano, Nowak and Recht's GROUSE: a geodesic step toward x. The angle is a
// constant times the gradient's length, or a share of the angle that reaches x.
static double NAME(grouse)(int p, int greedy, double step, const T *y, double outside, T *c, T *g) {
	double inside = sqrt(REAL(NAME(dot)(p, y, y))), residual = sqrt(outside);
	int still = inside == 0 || residual == 0;
	double angle = step * (greedy ? atan2(residual, inside) : residual * inside), a = still ? 0 : sin(angle) / residual;
	for (int i = 0; i < p; i++) {
		g[i] = still ? 0 : y[i] / inside;
		c[i] = (cos(angle) - 1) * g[i] - a * y[i];
	}
	return a;
}

void NAME(streaming_add)(streaming *s, const void *samples, int count) {
	int n = s->n, p = s->p;
	T y[p], c[p], g[p], *e = s->e;
	for (const T *x = samples; count-- > 0; x += n) {
		BLAS(gemv)(CblasColMajor, ADJOINT, n, p, ARG(1), s->w, n, x, 1, ARG(0), y, 1);
		double outside = fmax(NAME(square)(n, x) - REAL(NAME(dot)(p, y, y)), 0);
		double a = s->rule == FAPI    ? NAME(fapi)(p, s->z, s->tuning, y, outside, c, g)
		           : s->rule == OPAST ? NAME(opast)(p, s->z, s->tuning, y, outside, c, g)
		                              : NAME(grouse)(p, s->rule == GREEDY_GROUSE, s->tuning, y, outside, c, g);
		for (int i = 0; i < n; i++) e[i] = a * x[i];
		BLAS(gemv)(CblasColMajor, CblasNoTrans, n, p, ARG(1), s->w, n, c, 1, ARG(1), e, 1);
		PICK(cblas_dger, cblas_zgerc)(CblasColMajor, n, p, ARG(1), e, 1, g, 1, s->w, n);
	}
}
