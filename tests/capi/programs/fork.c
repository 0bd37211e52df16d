/* After a solve on several threads, a child solves again and queries the solution that it inherits. */
#include "testing.h"

#include <sys/wait.h>
#include <unistd.h>

int main(void) {
    mpmi_formula *f = weighted_chain(3000);
    mpmi_solution *inherited = solve(f, false, 4);
    pid_t child = fork();
    EXPECT(child >= 0);
    /* A child that waits for its parent's threads would hang for good. */
    alarm(600);

    mpmi_solution *fresh = solve(f, false, 4);
    double z, mean;
    OK(mpmi_solution_z(fresh, &z, NULL));
    OK(mpmi_solution_mean(inherited, mpmi_formula_variable(f, 0), &mean, NULL));
    CLOSE(z, 1.0);
    CLOSE(mean, 0.5);
    mpmi_solution_free(fresh);
    mpmi_solution_free(inherited);
    mpmi_formula_free(f);

    int status;
    EXPECT(child == 0 || (waitpid(child, &status, 0) == child && WIFEXITED(status) && WEXITSTATUS(status) == 0));
}
