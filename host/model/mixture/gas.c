#include "model/mixture/gas.h"

#include <math.h>

static bool are_finite(const double *numbers, int count) {
    double sum = 0;
    for (int i = 0; i < count; i++) sum += numbers[i];
    return isfinite(sum);
}

bool gas_values(const evs_gas *gas, const double *state, double *values) {
    return state[STATE_V] > 0 && !gas->function(gas->user, state, values, NULL) &&
           are_finite(values, gas_size(gas));
}

bool gas_properties(const evs_gas *gas, const double *state, Properties *properties) {
    int size = gas_size(gas);
    return state[STATE_V] > 0 &&
           !gas->function(gas->user, state, properties->values, properties->derivatives) &&
           are_finite(properties->values, size) && are_finite(properties->derivatives, size * size);
}

double gas_stiffness(const evs_gas *gas, const Properties *properties) {
    const double *of_p = properties->derivatives, *of_e = of_p + gas_size(gas);
    return of_p[STATE_THETA] * (of_e[STATE_V] + properties->values[PROPERTY_P]) / of_e[STATE_THETA] -
           of_p[STATE_V];
}
