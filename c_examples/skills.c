/* Infers players' skills from match results. Skills lie between 0 and 10, most likely in the middle. The chance to win
 * a match rises with the lead in skill, from 10% at 4 points behind to 90% at 4 points ahead. */
#include "example.h"

enum { PLAYERS = 4, MATCHES = 5 };
static const char *const NAMES[PLAYERS] = {"north", "east", "south", "west"};
/* Winner, loser. */
static const int RESULTS[MATCHES][2] = {{0, 1}, {0, 1}, {2, 3}, {0, 2}, {2, 0}};

static mpmi_term chance_to_win(mpmi_formula *f, mpmi_term lead) {
    mpmi_term far_behind = mpmi_compare(f, lead, MPMI_LT, mpmi_const(f, -4));
    mpmi_term far_ahead = mpmi_compare(f, lead, MPMI_GT, mpmi_const(f, 4));
    mpmi_term ramp = mpmi_add(f, mpmi_const(f, 0.5), mpmi_div(f, lead, mpmi_const(f, 10)));
    return mpmi_ite(f, far_behind, mpmi_const_text(f, "0.1"), mpmi_ite(f, far_ahead, mpmi_const_text(f, "0.9"), ramp));
}

int main(void) {
    mpmi_formula *f = mpmi_formula_new();
    mpmi_term skill[PLAYERS];
    for (int p = 0; p < PLAYERS; p++) {
        skill[p] = mpmi_real(f, NAMES[p], 0, 10);
        mpmi_add_weight(f, mpmi_mul(f, skill[p], mpmi_sub(f, mpmi_const(f, 10), skill[p])));
    }
    for (int m = 0; m < MATCHES; m++)
        mpmi_add_weight(f, chance_to_win(f, mpmi_sub(f, skill[RESULTS[m][0]], skill[RESULTS[m][1]])));

    mpmi_solution *solution;
    check(mpmi_solve(f, NULL, &solution));
    for (int p = 0; p < PLAYERS; p++) {
        mpmi_belief *belief;
        double mean, low, high;
        check(mpmi_solution_mean(solution, skill[p], &mean, NULL));
        check(mpmi_solution_belief(solution, skill[p], &belief));
        check(mpmi_belief_quantile(belief, 0.05, &low));
        check(mpmi_belief_quantile(belief, 0.95, &high));
        printf("%-5s %.2f, with 90%% between %.2f and %.2f\n", NAMES[p], mean, low, high);
        mpmi_belief_free(belief);
    }

    double chance;
    check(mpmi_solution_expectation(solution, chance_to_win(f, mpmi_sub(f, skill[0], skill[2])), &chance, NULL));
    printf("P(north wins the next match against south) = %.3f\n", chance);

    mpmi_solution_free(solution);
    mpmi_formula_free(f);
    return 0;
}
