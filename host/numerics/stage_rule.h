/* Collocation for Y' = B Y over a step of length 1. Its equations are
 * sum_j inverse[i][j] Y_j - B_i Y_i = row_sum[i] Y(0), and Y(1) = start_weight Y(0) + sum_i end_weight[i]
 * Y_i. In this form nothing large cancels, however stiff B is. */
#pragma once

enum { GAUSS_STAGES = 6, MOST_STAGES = 9 };

typedef struct {
    int stages;
    double place[MOST_STAGES];
    double inverse[MOST_STAGES][MOST_STAGES], row_sum[MOST_STAGES];
    double start_weight, end_weight[MOST_STAGES];
} StageRule;

/* Gauss's with six stages, of order 12, and Radau IIA, of order 2 stages - 1, whose last stage is the end. */
StageRule gauss_rule(void);
StageRule radau_rule(int stages);
/* The largest |rate| of a mode whose growth over a step has this relative error. */
double gauss_reach(double error);
