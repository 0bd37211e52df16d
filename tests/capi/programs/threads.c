/* Threads build terms in one formula and query one fresh solution at once, each with a last error of its own. */
#include "testing.h"

#include <pthread.h>

enum { THREADS = 4, LENGTH = 30 };

struct work {
    mpmi_formula *formula;
    mpmi_solution *solution;
    int start;
    double answers[LENGTH][3];
};

static void *ask(void *argument) {
    struct work *work = argument;
    mpmi_formula *f = work->formula;
    char misspelt[16];
    snprintf(misspelt, sizeof misspelt, "thread%d", work->start);
    EXPECT(mpmi_const_text(f, misspelt) == MPMI_NO_TERM);
    for (int step = 0; step < LENGTH; step++) {
        int i = (work->start + step) % LENGTH;
        mpmi_term x = mpmi_formula_variable(f, i);
        mpmi_belief *belief;
        OK(mpmi_solution_mean(work->solution, x, &work->answers[i][0], NULL));
        mpmi_term low = mpmi_compare(f, x, MPMI_LT, mpmi_const(f, 0.5));
        OK(mpmi_solution_probability(work->solution, low, &work->answers[i][1], NULL));
        OK(mpmi_solution_belief(work->solution, x, &belief));
        OK(mpmi_belief_density(belief, 0.5, &work->answers[i][2]));
        mpmi_belief_free(belief);
    }
    EXPECT(strstr(mpmi_last_error(), misspelt) != NULL);
    return NULL;
}

int main(void) {
    for (int exact = 0; exact <= 1; exact++) {
        mpmi_formula *f = ordered_chain(LENGTH);
        mpmi_solution *shared = solve(f, exact, 0);
        pthread_t threads[THREADS];
        struct work works[THREADS];
        for (int t = 0; t < THREADS; t++) {
            works[t] = (struct work){.formula = f, .solution = shared, .start = t * LENGTH / THREADS};
            EXPECT(pthread_create(&threads[t], NULL, ask, &works[t]) == 0);
        }
        struct work alone = {.formula = f, .solution = solve(f, exact, 1), .start = 1};
        ask(&alone);
        for (int i = 0; i < LENGTH; i++) CLOSE(alone.answers[i][0], (i + 1.0) / (LENGTH + 1));
        for (int t = 0; t < THREADS; t++) {
            EXPECT(pthread_join(threads[t], NULL) == 0);
            EXPECT(memcmp(works[t].answers, alone.answers, sizeof alone.answers) == 0);
        }
        mpmi_solution_free(alone.solution);
        mpmi_solution_free(shared);
        mpmi_formula_free(f);
    }
}
