/* The rule is the derivative and the end value of the polynomial through Y(0) and the stages. */
#include "numerics/gauss.h"

#include <gsl/gsl_integration.h>
#include <math.h>

GaussRule gauss_rule(void) {
    enum { POINTS = GAUSS_STAGES + 1 };
    GaussRule rule = {0};
    double point[POINTS] = {0}, barycentric[POINTS], unused;
    /* GSL keeps this rule in static storage, so it cannot fail. */
    gsl_integration_glfixed_table *table = gsl_integration_glfixed_table_alloc(GAUSS_STAGES);
    for (int i = 0; i < GAUSS_STAGES; i++)
        gsl_integration_glfixed_point(0, 1, i, &point[1 + i], &unused, table);
    gsl_integration_glfixed_table_free(table);
    for (int i = 0; i < POINTS; i++) {
        double at_end = barycentric[i] = 1;
        for (int j = 0; j < POINTS; j++) {
            if (j == i) continue;
            barycentric[i] /= point[i] - point[j];
            at_end *= 1 - point[j];
        }
        *(i ? &rule.end_weight[i - 1] : &rule.start_weight) = at_end * barycentric[i];
    }
    for (int i = 1; i < POINTS; i++) {
        rule.place[i - 1] = point[i];
        for (int j = 0; j < POINTS; j++) {
            if (j == i) continue;
            double slope = barycentric[j] / barycentric[i] / (point[i] - point[j]);
            rule.inverse[i - 1][i - 1] -= slope;
            *(j ? &rule.inverse[i - 1][j - 1] : &rule.row_sum[i - 1]) = j ? slope : -slope;
        }
    }
    return rule;
}

double gauss_reach(double error) {
    /* The error of the (6, 6) Pade approximant of exp(z) is (6!)^2 / (12! 13!) z^13. Beyond the cap, its
     * poles are so near that a series in lambda would need too many terms. */
    const double error_constant = 1.74e-13, cap = 3;
    return fmin(pow(error / error_constant, 1.0 / (2 * GAUSS_STAGES + 1)), cap);
}
