// A host that has its own functions of terms, under names that mpmi.hpp has too. Each of its own must win.
#include <cassert>
#include <cmath>
#include <mpmi.hpp>

using mpmi::Term;

static int calls = 0;

static Term own(const Term &term) {
    calls++;
    return term;
}

static Term abs(const Term &a) { return own(a); }
static Term floor(Term a) { return own(a); }
static Term exp(const Term &a) { return own(a); }
static Term log(const Term &a) { return own(a); }
static Term sqrt(const Term &a) { return own(a); }
static Term lgamma(const Term &a) { return own(a); }
static Term erf(const Term &a) { return own(a); }
static Term sin(const Term &a) { return own(a); }
static Term cos(const Term &a) { return own(a); }
template <class T> static T sigmoid(const T &a) { return own(a); }
static Term pow(const Term &a, double) { return own(a); }
static Term pow(const Term &a, const Term &) { return own(a); }
static Term normal(const Term &a, double, double) { return own(a); }
static Term normal_cdf(Term a, Term, Term) { return own(a); }
static Term weibull(const Term &a, double, double) { return own(a); }

int main() {
    mpmi::Formula f;
    Term x = f.real("x", 0, 1);
    Term term = abs(floor(exp(log(sqrt(lgamma(erf(sin(cos(sigmoid(x))))))))));
    f.add_weight(weibull(normal_cdf(normal(pow(pow(term, 0.5), x), 0, 1), x, x), 1, 1));
    assert(calls == 15);
    f.add_weight(mpmi::exp(x));
    assert(std::abs(f.solve().z().value() - 1) < 1e-9);
}
