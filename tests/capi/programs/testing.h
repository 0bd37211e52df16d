/* Checks and models that the test programs share. */
#define _POSIX_C_SOURCE 200809L
#include <math.h>
#include <mpmi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXPECT(condition) expect(condition, #condition, __FILE__, __LINE__)
#define OK(call) EXPECT((call) == MPMI_OK)
/* The call fails with this status, and its message holds these words. */
#define FAILS(call, status, words) EXPECT((call) == (status) && strstr(mpmi_last_error(), words) != NULL)
#define CLOSE(got, wanted) EXPECT(fabs((got) - (wanted)) <= 1e-8 * fabs(wanted))
#define SAME(got, wanted) EXPECT(strcmp(got, wanted) == 0)

static inline void expect(bool holds, const char *condition, const char *file, int line) {
    if (!holds) {
        fprintf(stderr, "%s:%d: %s does not hold; last error: %s\n", file, line, condition, mpmi_last_error());
        exit(EXIT_FAILURE);
    }
}

/* 0 <= x0 < x1 < ... <= 1. Z is 1 / length!, and variable i has the mean (i + 1) / (length + 1). */
static inline mpmi_formula *ordered_chain(int length) {
    mpmi_formula *f = mpmi_formula_new();
    mpmi_term previous = mpmi_real(f, "x0", 0, 1);
    for (int i = 1; i < length; i++) {
        char name[16];
        snprintf(name, sizeof name, "x%d", i);
        mpmi_term next = mpmi_real(f, name, 0, 1);
        OK(mpmi_add_constraint(f, mpmi_compare(f, previous, MPMI_LT, next)));
        previous = next;
    }
    return f;
}

/* A chain on [0, 1] in which each link weighs 1 + (x - 1/2)(y - 1/2). For two variables and more, Z is 1 and each mean
 * is 1/2, since the weight integrates to 1 over either variable. */
static inline mpmi_formula *weighted_chain(int length) {
    mpmi_formula *f = mpmi_formula_new();
    mpmi_term previous = MPMI_NO_TERM;
    for (int i = 0; i < length; i++) {
        char name[16];
        snprintf(name, sizeof name, "x%d", i);
        mpmi_term next = mpmi_sub(f, mpmi_real(f, name, 0, 1), mpmi_const(f, 0.5));
        if (i > 0) OK(mpmi_add_weight(f, mpmi_add(f, mpmi_const(f, 1), mpmi_mul(f, previous, next))));
        previous = next;
    }
    return f;
}

static inline mpmi_solution *solve(const mpmi_formula *f, bool exact, uint32_t threads) {
    mpmi_options *options = mpmi_options_new();
    mpmi_solution *solution;
    OK(mpmi_options_set_exact(options, exact));
    OK(mpmi_options_set_threads(options, threads));
    OK(mpmi_solve(f, options, &solution));
    mpmi_options_free(options);
    return solution;
}

/* Z in float mode. */
static inline double z_of(const mpmi_formula *f) {
    mpmi_solution *solution = solve(f, false, 0);
    double z;
    OK(mpmi_solution_z(solution, &z, NULL));
    mpmi_solution_free(solution);
    return z;
}
