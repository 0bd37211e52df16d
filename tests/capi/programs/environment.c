/* A host with floating-point traps and another rounding mode gets the same bits, and keeps its environment. */
#define _GNU_SOURCE
#include "testing.h"
#include <fenv.h>

#ifdef __GLIBC__
#define TRAPS (FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW)
#endif

enum { LENGTH = 6 };

/* The direction in which this thread rounds, as arithmetic shows it. */
static int rounding(void) {
    volatile double one = 1, tiny = 1e-30;
    return one + tiny > 1 ? FE_UPWARD : one - tiny < 1 ? FE_DOWNWARD : FE_TONEAREST;
}

/* Z, a mean and a sample of a chain with densities, whose bounds meet infinities. */
static void answer(double results[3]) {
    mpmi_formula *f = mpmi_formula_new();
    mpmi_term previous = mpmi_const(f, 0), one = mpmi_const(f, 1), variables[LENGTH];
    for (int i = 0; i < LENGTH; i++) {
        char name[16];
        snprintf(name, sizeof name, "x%d", i);
        variables[i] = mpmi_real(f, name, 0, INFINITY);
        OK(mpmi_add_weight(f, mpmi_logistic(f, variables[i], previous, one)));
        previous = variables[i];
    }
    mpmi_solution *solution = solve(f, false, 2);
    double means[LENGTH], sample[LENGTH];
    OK(mpmi_solution_z(solution, &results[0], NULL));
    OK(mpmi_solution_marginals(solution, LENGTH, variables, means, NULL, NULL, NULL));
    OK(mpmi_solution_sample(solution, 1, 0, 1, LENGTH, sample));
    results[1] = means[LENGTH - 1];
    results[2] = sample[0];
    mpmi_solution_free(solution);
    mpmi_formula_free(f);
}

static bool stop_and_change(void *seen, double done) {
    (void)done;
    *(int *)seen = rounding();
    fesetround(FE_DOWNWARD);
    return false;
}

int main(void) {
    double hostile[3], plain[3];
    fesetround(FE_UPWARD);
    /* Valgrind, for one, knows only the default environment. */
    if (rounding() != FE_UPWARD) return 0;
    feclearexcept(FE_ALL_EXCEPT);
#ifdef TRAPS
    feenableexcept(TRAPS);
#endif
    answer(hostile);
    EXPECT(fetestexcept(FE_ALL_EXCEPT) == 0 && rounding() == FE_UPWARD);
#ifdef TRAPS
    fedisableexcept(TRAPS);
#endif

    /* Exact mode never finishes this chain, so the callback is sure to run. */
    mpmi_formula *f = mpmi_formula_new();
    mpmi_term previous = mpmi_real(f, "start", 0, 1);
    for (int i = 0; i < 200; i++) {
        char name[16];
        snprintf(name, sizeof name, "x%d", i);
        mpmi_term next = mpmi_real(f, name, 0, 1), step = mpmi_sub(f, next, previous);
        OK(mpmi_add_constraint(f, mpmi_compare(f, step, MPMI_LT, mpmi_const_fraction(f, 100, 1009 + i))));
        OK(mpmi_add_constraint(f, mpmi_compare(f, step, MPMI_GT, mpmi_const_fraction(f, -100, 1301 + i))));
        previous = next;
    }
    int seen = FE_TONEAREST;
    mpmi_options *options = mpmi_options_new();
    mpmi_solution *solution;
    OK(mpmi_options_set_exact(options, true));
    OK(mpmi_options_set_progress(options, stop_and_change, &seen));
    EXPECT(mpmi_solve(f, options, &solution) == MPMI_CANCELLED);
    EXPECT(seen == FE_UPWARD && rounding() == FE_DOWNWARD);
    mpmi_options_free(options);
    mpmi_formula_free(f);

    fesetround(FE_TONEAREST);
    answer(plain);
    EXPECT(memcmp(hostile, plain, sizeof plain) == 0);
}
