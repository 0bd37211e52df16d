/* Draws samples from a model with the weight (1 + slope * x) * (boost if x < y, else 1), and then finds the two
 * parameters again by gradient ascent on the log-likelihood, which is the mean of log weight(sample), less log Z. */
#include "example.h"

enum { SAMPLES = 10000, STEPS = 200, SEED = 1 };
static const double TRUE_SLOPE = 2, TRUE_BOOST = 3, RATE = 4;
static double samples[SAMPLES][2];

int main(void) {
    mpmi_formula *f = mpmi_formula_new();
    mpmi_term x = mpmi_real(f, "x", 0, 1);
    mpmi_term y = mpmi_real(f, "y", 0, 1);
    mpmi_term slope_term = mpmi_parameter(f, "slope", TRUE_SLOPE);
    mpmi_term boost_term = mpmi_parameter(f, "boost", TRUE_BOOST);
    mpmi_add_weight(f, mpmi_add(f, mpmi_const(f, 1), mpmi_mul(f, slope_term, x)));
    mpmi_add_literal_weight(f, mpmi_compare(f, x, MPMI_LT, y), boost_term);

    mpmi_solution *solution;
    check(mpmi_solve(f, NULL, &solution));
    check(mpmi_solution_sample(solution, SEED, 0, SAMPLES, 2, &samples[0][0]));
    mpmi_solution_free(solution);

    double slope = 1, boost = 1;
    for (int step = 0; step < STEPS; step++) {
        double by_weight[2] = {0, 0}, by_z[2];
        for (int i = 0; i < SAMPLES; i++) {
            by_weight[0] += samples[i][0] / (1 + slope * samples[i][0]) / SAMPLES;
            by_weight[1] += (samples[i][0] < samples[i][1]) / boost / SAMPLES;
        }
        mpmi_set_parameter(f, slope_term, slope);
        mpmi_set_parameter(f, boost_term, boost);
        check(mpmi_solve(f, NULL, &solution));
        check(mpmi_solution_gradient(solution, 2, by_z, NULL));
        mpmi_solution_free(solution);

        /* Steps in the logarithms keep both parameters positive. */
        slope *= exp(RATE * slope * (by_weight[0] - by_z[0]));
        boost *= exp(RATE * boost * (by_weight[1] - by_z[1]));
    }
    printf("slope %.2f, drawn with %.2f\n", slope, TRUE_SLOPE);
    printf("boost %.2f, drawn with %.2f\n", boost, TRUE_BOOST);

    mpmi_formula_free(f);
    return 0;
}
