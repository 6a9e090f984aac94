/* A system of your own: v'' + 12 sech^2(x) v = (lambda + 1) v, whose eigenvalues are 0, 3 and 8. */
#include <evanscan/evanscan.h>

#include <math.h>
#include <stdio.h>

enum { POINTS = 601 };

int main(void) {
    static double x[POINTS], a[2][POINTS][2][2];
    for (int i = 0; i < POINTS; i++) {
        x[i] = -12 + 24.0 * i / (POINTS - 1);
        a[0][i][0][1] = a[1][i][1][0] = 1;
        a[0][i][1][0] = 1 - 12 / pow(cosh(x[i]), 2);
    }
    evs_context *context = evs_context_create();
    evs_problem *well = NULL;
    evs_region *box = NULL;
    evs_result *found = NULL;
    if (!context) return EVS_NO_MEMORY;

    evs_status status = evs_system_create(context, 2, 1, POINTS, x, (const double *)a, 0, &well);
    if (!status) status = evs_region_box(context, -0.5, 10, -1, 1, &box);
    if (!status) status = evs_roots(well, box, &found);
    if (status)
        fprintf(stderr, "%s\n", evs_context_message(context));
    else
        printf("%g eigenvalues, the largest %.6f\n", evs_result_number(found, "count"),
               evs_result_number(found, "roots/2/re"));

    evs_result_destroy(found);
    evs_region_destroy(box);
    evs_problem_destroy(well);
    evs_context_destroy(context);
    return (int)status;
}
