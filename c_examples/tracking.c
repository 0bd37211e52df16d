/* Tracks a robot along a corridor of 10 m. It moves at most 2 m a step, it cannot stop where an obstacle stands, and
 * its sensor is off by at most 1.5 m, with small errors more likely than large ones. */
#include "example.h"

enum { STEPS = 5, OBSTACLES = 2 };
static const double READINGS[STEPS] = {1, 3.5, 4, 6.5, 7};
static const double OBSTACLE[OBSTACLES][2] = {{3, 4}, {6, 6.5}};

/* low <= term <= high */
static mpmi_term between(mpmi_formula *f, double low, mpmi_term term, double high) {
    mpmi_term above = mpmi_compare(f, term, MPMI_GE, mpmi_const(f, low));
    mpmi_term below = mpmi_compare(f, term, MPMI_LE, mpmi_const(f, high));
    return mpmi_and(f, 2, (mpmi_term[]){above, below});
}

int main(void) {
    mpmi_formula *f = mpmi_formula_new();
    mpmi_term position[STEPS];
    for (int t = 0; t < STEPS; t++) {
        char name[16];
        snprintf(name, sizeof name, "position%d", t);
        position[t] = mpmi_real(f, name, 0, 10);
        if (t > 0) mpmi_add_constraint(f, between(f, -2, mpmi_sub(f, position[t], position[t - 1]), 2));
        for (int i = 0; i < OBSTACLES; i++)
            mpmi_add_constraint(f, mpmi_not(f, between(f, OBSTACLE[i][0], position[t], OBSTACLE[i][1])));

        mpmi_term error = mpmi_sub(f, position[t], mpmi_const(f, READINGS[t]));
        mpmi_add_constraint(f, between(f, -1.5, error, 1.5));
        mpmi_add_weight(f, mpmi_sub(f, mpmi_const(f, 1.5 * 1.5), mpmi_pow(f, error, 2)));
    }

    mpmi_solution *solution;
    check(mpmi_solve(f, NULL, &solution));
    for (int t = 0; t < STEPS; t++) {
        double mean, variance;
        check(mpmi_solution_mean(solution, position[t], &mean, NULL));
        check(mpmi_solution_variance(solution, position[t], &variance, NULL));
        printf("step %d: read %.1f, estimated %.3f +- %.3f\n", t, READINGS[t], mean, sqrt(variance));
    }

    /* A beacon then shows that the robot ended beyond 7.5 m. Evidence needs no second solve. */
    mpmi_term past_obstacle = mpmi_compare(f, position[3], MPMI_GT, mpmi_const(f, OBSTACLE[1][1]));
    mpmi_solution *informed;
    double before, after;
    check(mpmi_solution_given(solution, mpmi_compare(f, position[4], MPMI_GT, mpmi_const(f, 7.5)), &informed));
    check(mpmi_solution_probability(solution, past_obstacle, &before, NULL));
    check(mpmi_solution_probability(informed, past_obstacle, &after, NULL));
    printf("P(past the second obstacle at step 3) = %.3f, and %.3f after the beacon\n", before, after);

    mpmi_solution_free(informed);
    mpmi_solution_free(solution);
    mpmi_formula_free(f);
    return 0;
}
