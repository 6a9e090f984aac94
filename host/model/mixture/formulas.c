/* Runs the instructions with forward differentiation. A gradient's room is used again once nothing more reads
 * it, so that even a large mechanism stays in the cache. */
#include "model/mixture/formulas.h"

#include "base/vectorised.h"

#include <math.h>
#include <string.h>

enum { MOST_INSTRUCTIONS = 10000000 };

/* An instruction whose operands and result are slots. The first slots hold the state. */
typedef struct {
    evs_instruction instruction;
    int result;
} Step;

typedef struct {
    int size, width, slots; /* the width is the size, rounded up for SIMD */
    int outputs[MAX_STATE];
    size_t count;
    Step steps[];
} Formulas;

/* A value, and its derivatives by the two operands. */
typedef struct {
    double value, by_first, by_second;
} Result;

static inline Result apply(evs_instruction instruction, double a, double b) {
    double c = instruction.constant, own;
    switch (instruction.operation) {
    case EVS_CONSTANT: return (Result){c, 0, 0};
    case EVS_ADD: return (Result){a + c * b, 1, c};
    case EVS_MULTIPLY: return (Result){c * a * b, c * b, c * a};
    case EVS_POWER: return (Result){pow(a, c), c * pow(a, c - 1), 0};
    case EVS_EXP: own = exp(a + c); return (Result){own, own, 0};
    case EVS_LOG: return (Result){log(a), 1 / a, 0};
    case EVS_MAX: return a > b ? (Result){a, 1, 0} : (Result){b, 0, 1};
    case EVS_TANH: own = tanh(a); return (Result){own, 1 - own * own, 0};
    case EVS_ERF: return (Result){erf(a), M_2_SQRTPI * exp(-a * a), 0};
    case EVS_SIN: return (Result){sin(a + c), cos(a + c), 0};
    default: return (Result){atan(a), 1 / (1 + a * a), 0};
    }
}

/* `gradients` is [slot][width], or null. */
VECTORISED static void run(const Formulas *formulas, double *numbers, double *gradients) {
    ptrdiff_t width = formulas->width;
    for (const Step *step = formulas->steps; step < formulas->steps + formulas->count; step++) {
        int first = step->instruction.first, second = step->instruction.second;
        Result result = apply(step->instruction, numbers[first], numbers[second]);
        numbers[step->result] = result.value;
        if (!gradients) continue;
        double *restrict own = gradients + step->result * width;
        const double *a = gradients + first * width, *b = gradients + second * width;
        for (ptrdiff_t j = 0; j < width; j += OCTET) {
            AS_VECTOR
            for (int i = 0; i < OCTET; i++)
                own[j + i] = result.by_first * a[j + i] + result.by_second * b[j + i];
        }
    }
}

static int evaluate(void *user, const double *state, double *values, double *derivatives) {
    const Formulas *formulas = user;
    size_t size = formulas->size, width = formulas->width, slots = formulas->slots;
    SCOPED double *gradients = memory_unset(slots * (width + 1), sizeof *gradients);
    if (!gradients) return EVS_NO_MEMORY;
    double *numbers = memcpy(gradients + slots * width, state, size * sizeof *state);
    memset(gradients, 0, size * width * sizeof *gradients);
    for (size_t i = 0; i < size; i++) gradients[i * width + i] = 1;
    run(formulas, numbers, derivatives ? gradients : NULL);
    for (size_t i = 0; i < size; i++) {
        values[i] = numbers[formulas->outputs[i]];
        if (derivatives)
            memcpy(derivatives + i * size, gradients + formulas->outputs[i] * width, size * sizeof *values);
    }
    return 0;
}

static evs_status check(int size, size_t count, const evs_instruction *instructions, const int *outputs,
                        Fault *fault) {
    if (count > MOST_INSTRUCTIONS)
        return FAIL(fault, EVS_BAD_INPUT, "a gas may have %d instructions, and this has %zu",
                    MOST_INSTRUCTIONS, count);
    for (int i = 0; i < (int)count; i++) {
        evs_instruction own = instructions[i];
        if (own.operation < EVS_CONSTANT || own.operation > EVS_ATAN || !isfinite(own.constant) ||
            own.first < 0 || own.first >= size + i || own.second < 0 || own.second >= size + i)
            return FAIL(
                fault, EVS_BAD_INPUT,
                "instruction %d needs a known operation, a finite constant, and operands that come before it",
                i);
    }
    for (int i = 0; i < size; i++)
        if (outputs[i] < 0 || outputs[i] >= size + (int)count)
            return FAIL(fault, EVS_BAD_INPUT, "output %d is not among the gas's numbers", i);
    return EVS_OK;
}

static evs_status assign_slots(Formulas *formulas, const evs_instruction *instructions, const int *outputs,
                               Fault *fault) {
    int size = formulas->size, total = size + (int)formulas->count, spare_count = 0;
    SCOPED int *last_use = NULL;
    NEW(last_use, (size_t)3 * total, fault);
    int *slot_of = last_use + total, *spare = slot_of + total;
    for (int i = size; i < total; i++)
        last_use[instructions[i - size].first] = last_use[instructions[i - size].second] = i;
    for (int i = 0; i < size; i++) {
        slot_of[i] = i;
        last_use[i] = last_use[outputs[i]] = total;
    }
    formulas->slots = size;
    for (int i = size; i < total; i++) {
        evs_instruction own = instructions[i - size];
        slot_of[i] = spare_count ? spare[--spare_count] : formulas->slots++;
        formulas->steps[i - size] =
            (Step){{own.operation, slot_of[own.first], slot_of[own.second], own.constant}, slot_of[i]};
        if (last_use[own.first] == i) spare[spare_count++] = slot_of[own.first];
        if (last_use[own.second] == i && own.second != own.first) spare[spare_count++] = slot_of[own.second];
    }
    for (int i = 0; i < size; i++) formulas->outputs[i] = slot_of[outputs[i]];
    return EVS_OK;
}

evs_status formulas_create(int species, size_t count, const evs_instruction *instructions, const int *outputs,
                           evs_gas *gas, Fault *fault) {
    int size = FIRST_SPECIES + species;
    TRY(check(size, count, instructions, outputs, fault));
    SCOPED Formulas *formulas = memory_new(1, sizeof *formulas + count * sizeof(Step));
    if (!formulas) return FAIL_MEMORY(fault);
    formulas->size = size;
    formulas->width = (size + OCTET - 1) / OCTET * OCTET;
    formulas->count = count;
    TRY(assign_slots(formulas, instructions, outputs, fault));
    *gas = (evs_gas){species, evaluate, formulas, free};
    formulas = NULL;
    return EVS_OK;
}
