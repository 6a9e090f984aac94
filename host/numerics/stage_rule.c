/* The rule is the derivative and the end value of the polynomial through Y(0) and the stages. */
#include "numerics/stage_rule.h"

#include <gsl/gsl_integration.h>
#include <gsl/gsl_sf_legendre.h>
#include <math.h>

/* `point` starts with 0, and goes on with the stages. */
static StageRule rule_through(const double *point, int points) {
    StageRule rule = {.stages = points - 1};
    double barycentric[MOST_STAGES + 1];
    for (int i = 0; i < points; i++) {
        double at_end = barycentric[i] = 1;
        for (int j = 0; j < points; j++) {
            if (j == i) continue;
            barycentric[i] /= point[i] - point[j];
            at_end *= 1 - point[j];
        }
        *(i ? &rule.end_weight[i - 1] : &rule.start_weight) = at_end * barycentric[i];
    }
    for (int i = 1; i < points; i++) {
        rule.place[i - 1] = point[i];
        for (int j = 0; j < points; j++) {
            if (j == i) continue;
            double slope = barycentric[j] / barycentric[i] / (point[i] - point[j]);
            rule.inverse[i - 1][i - 1] -= slope;
            *(j ? &rule.inverse[i - 1][j - 1] : &rule.row_sum[i - 1]) = j ? slope : -slope;
        }
    }
    return rule;
}

StageRule gauss_rule(void) {
    double point[GAUSS_STAGES + 1] = {0}, unused;
    /* GSL keeps this rule in static storage, so it cannot fail. */
    gsl_integration_glfixed_table *table = gsl_integration_glfixed_table_alloc(GAUSS_STAGES);
    for (int i = 0; i < GAUSS_STAGES; i++)
        gsl_integration_glfixed_point(0, 1, i, &point[1 + i], &unused, table);
    gsl_integration_glfixed_table_free(table);
    return rule_through(point, GAUSS_STAGES + 1);
}

/* The stages are the roots of P_s - P_(s-1), moved to [0, 1]. */
StageRule radau_rule(int stages) {
    enum { ITERATIONS = 6 };
    double point[MOST_STAGES + 1] = {0};
    for (int i = 1; i < stages; i++) {
        double t = cos(2 * M_PI * (stages - i + 0.25) / (2 * stages));
        for (int iteration = 0; iteration < ITERATIONS; iteration++) {
            double values[MOST_STAGES + 1], slopes[MOST_STAGES + 1];
            gsl_sf_legendre_Pl_deriv_array(stages, t, values, slopes);
            t -= (values[stages] - values[stages - 1]) / (slopes[stages] - slopes[stages - 1]);
        }
        point[i] = (1 + t) / 2;
    }
    point[stages] = 1;
    return rule_through(point, stages + 1);
}

double gauss_reach(double error) {
    /* The error of the (6, 6) Pade approximant of exp(z) is (6!)^2 / (12! 13!) z^13. Beyond the cap, its
     * poles are so near that a series in lambda would need too many terms. */
    const double error_constant = 1.74e-13, cap = 3;
    return fmin(pow(error / error_constant, 1.0 / (2 * GAUSS_STAGES + 1)), cap);
}
