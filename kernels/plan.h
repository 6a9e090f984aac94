/* What a back end sees of a wave: a step mesh, with each step's transfer matrix as a polynomial in lambda. */
#pragma once
#include <stddef.h>

/* The minors of a frame can be listed up to MAX_EXTERIOR_ORDER; beyond that there are too many. */
enum { MAX_ORDER = 32, MAX_EXTERIOR_ORDER = 12, MAX_DEGREE = 4 };
/* The adjoint frame comes from the left and the direct one from the right. */
enum { LEFT, RIGHT, SIDES };

/* The numbers of C (I + z H)^-1 B: the rows of B, the columns of H from the last and without the zeros below
 * them, and the columns of C. Their count is made even, so that what follows starts on 16 bytes. */
#define resolvent_numbers(size, inputs, outputs)                                                             \
    (((size_t)(size) * ((inputs) + (outputs)) + (size_t)(size) * ((size) + 3) / 2) / 2 * 2)

/* A frame of one column that takes implicit steps alone may have MAX_SLOW_ORDER rows. */
enum { RADAU_STAGES = 5, MAX_SLOW_ORDER = 64 };
#define implicit_step_size(n) resolvent_numbers(RADAU_STAGES *(n), n, n)
/* An implicit step is expanded about this lambda / radius. About 0, modes that turn very fast would make H
 * huge, and its rounding would drown the slow one. */
#define IMPLICIT_CENTRE 0.03125

/* Laid out as C's double complex, which device code lacks. */
typedef struct {
    double re, im;
} Point;

/* The routine of far_field.h that a model names. With FAR_GIVEN the frames are found numerically. */
typedef enum { FAR_VISCOUS, FAR_TRANSVERSE, FAR_INVISCID, FAR_RELAXING, FAR_GIVEN } FarKind;

/* The variables of FAR_RELAXING: the changes of these fluxes, and then of the species'. The last is there
 * only with a wavenumber. */
enum { FLUX_OF_ENERGY, FLUX_OF_MASS, FLUX_OF_MOMENTUM, FLUX_OF_SHEAR };
/* Its numbers are the shock's frame a + lambda b, as [a, b][row], and then the resolvent of the relaxation
 * about the frequency RELAXATION_CENTRE. After the species, that has three more outputs: what the relaxation
 * adds to c^2, what it adds to dp/de, and the sum over the species weighted by their mass fractions. */
enum { SUM_FOR_SOUND, SUM_FOR_HEAT, SUM_FOR_MASS, RELAXATION_SUMS };
#define RELAXATION_CENTRE 1.0

/* The end state of FAR_RELAXING, in the table's units. */
typedef struct {
    int species;
    double time; /* the table's unit of it, in the user's */
    double v, u, p_e;
    double frozen_gap; /* c^2 - u^2 */
} BurntGas;

typedef struct {
    FarKind kind;
    double Gamma, q, nu, mu, kappa, d, wavenumber;
    double tau[SIDES], e[SIDES], rate; /* the end states, and k phi(e) at the burnt one */
    double lead;                       /* the sound speed there, less 1 */
    double fast[SIDES][2];             /* viscous: the fluid eigenvalues at lambda = 0 */
    double slow_range;                 /* viscous: they hold for |lambda| well below this */
    int is_cut;                        /* inviscid: the tail was cut short, and forgets its first frame */
    double jump[5], ignition[5];       /* inviscid: the shock's vector is lambda jump + ignition */
    BurntGas burnt;
    size_t numbers; /* that the routine keeps at the head of the plan's coefficients */
} FarField;

/* What one side's frame starts from if the far field has no closed form: the matrices at infinity, as
 * [power][row][column], or the frame a + lambda b at a wall, as [a, b][column][row]. */
typedef struct {
    int is_wall, size;
    const Point *entries;
} Limit;

typedef struct {
    int n, k;       /* frames are n by k */
    int is_complex; /* each row's real coefficients are then followed by its imaginary ones */
    /* Only the frames' spans are accurate, so D has a smooth extra factor without zeros. That spares the
     * steps from following the growth of the fast modes. */
    int zeros_only;
    /* Leave out all growth, which gives the determinant of the two orthonormal frames. */
    int bare;
    double radius; /* the polynomials are in lambda / radius, and hold inside the unit disc */
    int steps[SIDES];
    const int *terms; /* for each step, left side first; always even */
    /* The left side may start with so many steps of kernels/evaluate/implicit.h. */
    int implicit_steps;
    /* After so many of them, the frame's first entry is scaled to 1 and its growth is forgotten. */
    int forgotten_steps;
    /* First the far field's numbers, then each implicit step as a resolvent, and then the others as
     * [step][row][part][term, highest first][column]. */
    const double *coefficients;
    size_t first_coefficient[SIDES], coefficient_count;
    double log_scale;         /* what was divided out of the matrices */
    double growth_per_lambda; /* a search divides D by exp(this times lambda), so that its
                                 phase turns less along a contour */
    double length[SIDES];     /* from each end to the matching point */
    /* The part of that over which the steps follow the fast modes' growth, which the far field must cancel.
     */
    double grown_length[SIDES];
    FarField far;
    Limit limits[SIDES];    /* for FAR_GIVEN */
    double kato_step_error; /* that carrying Kato's basis from one node to the next may make */
    int doublings;          /* steps from the origin to lambda when following the far-field modes */
    /* If `nearest` is not 0, the result is D / (lambda - origin), times lambda unless `zeros_only`. Nodes
     * nearer than that to 0 are moved out. */
    double origin, nearest;
} Plan;

/* The real n by k frames that have kernels of their own, which keep the frame in registers. */
#define FIXED_SHAPES(X) X(7, 3) X(4, 1) X(9, 4) X(5, 1)
#define plan_has_shape(plan, rows, columns)                                                                  \
    ((plan)->n == (rows) && (plan)->k == (columns) && !(plan)->is_complex)
