/* The time limit, the memory limit and the progress callback. */
#include "testing.h"

#include <pthread.h>

struct watch {
    pthread_t caller;
    int calls;
};

static bool cancel_at_second_call(void *user_data, double done) {
    struct watch *watch = user_data;
    EXPECT(pthread_equal(watch->caller, pthread_self()) && 0 <= done && done <= 1);
    return ++watch->calls < 2;
}

/* A chain whose exact messages double in size at each link, so that exact mode never finishes it. */
static mpmi_formula *endless_chain(void) {
    mpmi_formula *f = ordered_chain(1);
    for (int i = 1; i < 200; i++) {
        char name[16];
        snprintf(name, sizeof name, "x%d", i);
        mpmi_term step = mpmi_sub(f, mpmi_real(f, name, 0, 1), mpmi_formula_variable(f, i - 1));
        OK(mpmi_add_constraint(f, mpmi_compare(f, step, MPMI_LT, mpmi_const_fraction(f, 100, 1009 + i))));
        OK(mpmi_add_constraint(f, mpmi_compare(f, step, MPMI_GT, mpmi_const_fraction(f, -100, 1301 + i))));
    }
    return f;
}

int main(void) {
    mpmi_formula *f = endless_chain();
    mpmi_options *options = mpmi_options_new();
    mpmi_solution *solution = NULL;
    OK(mpmi_options_set_exact(options, true));

    struct watch watch = {pthread_self(), 0};
    OK(mpmi_options_set_progress(options, cancel_at_second_call, &watch));
    FAILS(mpmi_solve(f, options, &solution), MPMI_CANCELLED, "cancelled");
    OK(mpmi_options_set_progress(options, NULL, NULL));

    FAILS(mpmi_options_set_time_limit(options, NAN), MPMI_INVALID, "positive");
    OK(mpmi_options_set_time_limit(options, 0.1));
    FAILS(mpmi_solve(f, options, &solution), MPMI_TIME_LIMIT, "time limit");
    OK(mpmi_options_set_time_limit(options, INFINITY));

    OK(mpmi_options_set_memory_limit(options, 1 << 18));
    FAILS(mpmi_solve(f, options, &solution), MPMI_MEMORY_LIMIT, "memory limit");
    OK(mpmi_options_set_memory_limit(options, 0));
    EXPECT(solution == NULL && watch.calls == 2);

    OK(mpmi_options_set_exact(options, false));
    OK(mpmi_solve(f, options, &solution));
    mpmi_solution_free(solution);
    mpmi_options_free(options);
    mpmi_formula_free(f);
}
