#include "plan/evaluator.h"

void evaluator_scale_frame(const Evaluator *evaluator, int side, bool back, double complex *frame) {
    int n = evaluator->table->n;
    for (int i = 0; i < n * evaluator->modes.k; i++)
        frame[i] *= (side == LEFT) != back ? evaluator->scale[i % n] : 1 / evaluator->scale[i % n];
}

void evaluator_wall_frame(const Evaluator *evaluator, int side, double complex lambda,
                          double complex *frame) {
    const double complex *wall = evaluator->limit[side];
    int size = evaluator->plan.n * evaluator->plan.k;
    for (int i = 0; i < size; i++) frame[i] = wall[i] + lambda * wall[size + i];
}
