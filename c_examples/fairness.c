/* Audits a hiring rule by the four-fifths test: a minority's rate of hiring should be at least 80% of the others'.
 * The rule never looks at the group, but it looks at a test score whose mean depends on it. */
#include "example.h"

static double rate_given(const mpmi_solution *population, mpmi_term group, mpmi_term hired) {
    mpmi_solution *members;
    double rate;
    check(mpmi_solution_given(population, group, &members));
    check(mpmi_solution_probability(members, hired, &rate, NULL));
    mpmi_solution_free(members);
    return rate;
}

int main(void) {
    mpmi_formula *f = mpmi_formula_new();
    mpmi_term minority = mpmi_bool(f, "minority");
    mpmi_term score = mpmi_real(f, "score", -INFINITY, INFINITY), years = mpmi_real(f, "years", 0, INFINITY);
    mpmi_add_weight(f, mpmi_ite(f, minority, mpmi_const(f, 0.2), mpmi_const(f, 0.8)));
    mpmi_term mean = mpmi_ite(f, minority, mpmi_const(f, 55), mpmi_const(f, 60));
    mpmi_add_weight(f, mpmi_normal(f, score, mean, mpmi_const(f, 10)));
    mpmi_add_weight(f, mpmi_exponential(f, years, mpmi_const(f, 0.25)));
    mpmi_term hired = mpmi_parse_term(f, "(> (+ score (* 2 years)) 75)");

    mpmi_solution *population;
    check(mpmi_solve(f, NULL, &population));
    double own = rate_given(population, minority, hired), others = rate_given(population, mpmi_not(f, minority), hired);
    printf("hired: %.6f of the minority, %.6f of the others\n", own, others);
    printf("ratio %.6f: the rule %s\n", own / others, own >= 0.8 * others ? "passes" : "fails");
    mpmi_solution_free(population);
    mpmi_formula_free(f);
    return 0;
}
