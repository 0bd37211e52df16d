/* Filters the level of a tank from noisy readings. It is a Kalman filter, but for one thing: a level is never negative.
 * Each reading extends the model, and an update gives the estimate from the readings so far. */
#include "example.h"

enum { STEPS = 5 };
static const double READINGS[STEPS] = {1.2, 0.4, -0.3, 0.1, 0.9};
static const double DRIFT = 0.5, NOISE = 0.6;

int main(void) {
    mpmi_formula *f = mpmi_formula_new();
    mpmi_term level = mpmi_const(f, 1);
    mpmi_solution *solution;
    check(mpmi_solve(f, NULL, &solution));
    for (int t = 0; t < STEPS; t++) {
        char name[16];
        snprintf(name, sizeof name, "level%d", t);
        mpmi_term next = mpmi_real(f, name, 0, INFINITY);
        mpmi_add_weight(f, mpmi_normal(f, next, level, mpmi_const(f, DRIFT)));
        mpmi_add_weight(f, mpmi_normal(f, mpmi_const(f, READINGS[t]), next, mpmi_const(f, NOISE)));
        level = next;

        mpmi_solution *earlier = solution;
        check(mpmi_solution_update(earlier, f, &solution));
        mpmi_solution_free(earlier);
        double mean, variance;
        check(mpmi_solution_mean(solution, level, &mean, NULL));
        check(mpmi_solution_variance(solution, level, &variance, NULL));
        printf("step %d: read %4.1f, estimated %.4f +- %.4f\n", t, READINGS[t], mean, sqrt(variance));
    }
    mpmi_solution_free(solution);
    mpmi_formula_free(f);
    return 0;
}
