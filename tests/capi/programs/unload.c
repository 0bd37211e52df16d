/* unload LIBRARY: a thread loads the library, fails in it, solves on several threads, unloads it, and only then ends.
 * A destructor that the library had left with that thread would now crash. The library must be gone at once, and must
 * not keep a pthread key, of which a process has few. */
#define _POSIX_C_SOURCE 200809L
#include <assert.h>
#include <dlfcn.h>
#include <math.h>
#include <mpmi.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

#define CALL(name) (__extension__(__typeof__(&name)) dlsym(library, #name))

static void solve_chain(void *library) {
    mpmi_formula *f = CALL(mpmi_formula_new)();
    mpmi_term previous = CALL(mpmi_const)(f, 2);
    /* Each variable is on [0, 1], and the weights multiply to 2 x0 * 2 x1 * ..., so Z is 1. */
    for (int i = 0; i < 3000; i++) {
        char name[16];
        snprintf(name, sizeof name, "x%d", i);
        mpmi_term x = CALL(mpmi_real)(f, name, 0, 1);
        CALL(mpmi_add_weight)(f, CALL(mpmi_add)(f, x, x));
        CALL(mpmi_add_constraint)(
            f, CALL(mpmi_compare)(f, CALL(mpmi_add)(f, x, previous), MPMI_LT, CALL(mpmi_const)(f, 4)));
        previous = x;
    }
    mpmi_options *options = CALL(mpmi_options_new)();
    mpmi_solution *solution;
    double z;
    assert(CALL(mpmi_options_set_threads)(options, 4) == MPMI_OK);
    assert(CALL(mpmi_solve)(f, options, &solution) == MPMI_OK);
    assert(CALL(mpmi_solution_z)(solution, &z, NULL) == MPMI_OK && fabs(z - 1) < 1e-9);
    CALL(mpmi_solution_free)(solution);
    CALL(mpmi_options_free)(options);
    CALL(mpmi_formula_free)(f);
}

static void *use_library(void *path) {
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    assert(library != NULL);
    assert(CALL(mpmi_solve)(NULL, NULL, NULL) == MPMI_INVALID && strstr(CALL(mpmi_last_error)(), "NULL"));
    solve_chain(library);
    assert(dlclose(library) == 0);
#ifdef __GLIBC__
    assert(dlopen(path, RTLD_NOW | RTLD_NOLOAD) == NULL);
#endif
    return NULL;
}

static pthread_key_t next_free_key(void) {
    pthread_key_t key;
    assert(pthread_key_create(&key, NULL) == 0 && pthread_key_delete(key) == 0);
    return key;
}

int main(int argc, char **argv) {
    assert(argc == 2);
    pthread_key_t key = next_free_key();
    for (int round = 0; round < 2; round++) {
        pthread_t thread;
        assert(pthread_create(&thread, NULL, use_library, argv[1]) == 0 && pthread_join(thread, NULL) == 0);
    }
    assert(next_free_key() == key);
}
