/* What the examples share: the headers, and a check that ends the program with the library's message. */
#include <math.h>
#include <mpmi.h>
#include <stdio.h>
#include <stdlib.h>

static void check(mpmi_status status) {
    if (status != MPMI_OK) {
        fprintf(stderr, "mpmi: %s\n", mpmi_last_error());
        exit(EXIT_FAILURE);
    }
}
