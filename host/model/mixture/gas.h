/* A reacting gas, as its owner gives it: the pressure p, the energy e and the rates r = dY/dt, as functions
 * of the specific volume v, a thermal variable theta such as T or p, and the species Y. */
#pragma once
#include "base/memory.h"
#include "plan.h"

/* The places in a state, and in the properties. In both, the species come after the first two. */
enum { STATE_V, STATE_THETA, FIRST_SPECIES };
enum { PROPERTY_P, PROPERTY_E };
enum { MAX_SPECIES = MAX_SLOW_ORDER - 4, MAX_STATE = FIRST_SPECIES + MAX_SPECIES };

struct evs_gas {
    int species;
    evs_gas_function function;
    void *user;
    void (*release)(void *user); /* may be null */
};

typedef struct {
    double values[MAX_STATE];
    double derivatives[MAX_STATE * MAX_STATE]; /* [property][variable], with rows of gas_size */
} Properties;

static inline int gas_size(const evs_gas *gas) {
    return FIRST_SPECIES + gas->species;
}

/* These return false if the state is outside the gas's range. */
bool gas_values(const evs_gas *gas, const double *state, double *values);
bool gas_properties(const evs_gas *gas, const double *state, Properties *properties);
/* The frozen c^2 / v^2. */
double gas_stiffness(const evs_gas *gas, const Properties *properties);
