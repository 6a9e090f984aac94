/* evanscan: Evans functions of detonations and other travelling waves, and their zeros.
 *
 * Every handle is opaque and the library has no global state. A context, with the problems made from it,
 * serves one thread at a time; different contexts may run at once. Complex arrays are (re, im) pairs of
 * doubles. A null region means the default one, with a verdict about the whole right half-plane.
 * docs/c-api.md is the manual. */
#ifndef EVANSCAN_H
#define EVANSCAN_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

#define EVS_VERSION "0.3.0"

#if defined(__GNUC__)
#define EVS_API __attribute__((visibility("default")))
#else
#define EVS_API
#endif

#define EVS_STATUS_LIST(X)                                                                                   \
    X(EVS_OK, 0, "success")                                                                                  \
    X(EVS_BAD_INPUT, 2, "bad input")                                                                         \
    X(EVS_UNRESOLVED, 3, "no trustworthy answer")                                                            \
    X(EVS_DEVICE_FAILURE, 4, "the device failed")                                                            \
    X(EVS_IO_FAILURE, 5, "reading or writing failed")                                                        \
    X(EVS_NO_MEMORY, 6, "out of memory")                                                                     \
    X(EVS_CANCELLED, 7, "interrupted")                                                                       \
    X(EVS_CALLBACK_FAILURE, 8, "the caller's function failed")

#define EVS_STATUS_NAME(name, code, text) name = (code),
typedef enum { EVS_STATUS_LIST(EVS_STATUS_NAME) } evs_status;
#undef EVS_STATUS_NAME

typedef struct evs_context evs_context; /* options, the back end and the last message */
typedef struct evs_params evs_params;   /* the parameters that choose a detonation, or a member of a family */
typedef struct evs_region evs_region;   /* a part of the complex plane */
typedef struct evs_problem evs_problem; /* a detonation or a user's system, with its tables */
typedef struct evs_gas evs_gas;         /* an equation of state with its reactions */
typedef struct evs_map evs_map;         /* a grid of waves */
typedef struct evs_result evs_result;   /* a tree of named values, laid out as the JSON output is */

EVS_API const char *evs_version(void);
EVS_API const char *evs_status_message(evs_status status);

/* Contexts. Creation returns NULL when memory runs out; every destroy function accepts NULL. */
EVS_API evs_context *evs_context_create(void);
EVS_API void evs_context_destroy(evs_context *context);
/* Why the last call that failed did so. */
EVS_API const char *evs_context_message(const evs_context *context);
/* Lets a family's function say why it has no problem for some values. */
EVS_API void evs_context_set_message(evs_context *context, const char *message);
/* Keys: backend, basis, method, simd. Set them before making problems. */
EVS_API evs_status evs_context_set_text(evs_context *context, const char *key, const char *value);
/* Keys: tol, threads, device, rank, expected_nodes, up_to_factor, expected_radius. docs/c-api.md has their
 * meanings. */
EVS_API evs_status evs_context_set_number(evs_context *context, const char *key, double value);
/* Called on the calling thread by evs_track and evs_boundary, with the fraction that is done. */
EVS_API void evs_context_set_progress(evs_context *context, void (*report)(void *user, double fraction),
                                      void *user);
/* While `stop` is set, calls end early with EVS_CANCELLED. Safe in a signal handler and from any thread. */
EVS_API void evs_context_interrupt(evs_context *context, int stop);

/* Parameters. Keys are the command's flags with underscores: gamma, e_plus, q, Ea, viscosity, ... */
EVS_API evs_params *evs_params_create(void);
EVS_API void evs_params_destroy(evs_params *params);
/* The key at `index`, or NULL past the last. */
EVS_API const char *evs_params_key(size_t index);
EVS_API evs_status evs_params_set(evs_context *context, evs_params *params, const char *key, double value);
/* Keys: model (rns, znd), kinetics (shifted, arrhenius), units (paper, classical), and wavenumber
 * with "A:B" for the most unstable one of a range. With a range, a family that has the key "wavenumber"
 * serves evs_detonation_create too. */
EVS_API evs_status evs_params_set_text(evs_context *context, evs_params *params, const char *key,
                                       const char *value);
/* The same for the key "model". */
EVS_API evs_status evs_params_set_model(evs_context *context, evs_params *params, const char *model);
/* Copies what is set in `winner`, and drops from `params` whatever would conflict with it. */
EVS_API void evs_params_override(evs_params *params, const evs_params *winner);

/* Makes the problem for one set of `values`, in `context`, and returns 0. The library takes the problem over.
 * EVS_BAD_INPUT and EVS_UNRESOLVED say that there is none for these values, and any other code stops the
 * study. */
typedef int (*evs_make_function)(void *user, evs_context *context, const double *values,
                                 evs_problem **problem);
/* Turns `params` into a family of the caller's own, with these parameters and defaults, which are copied.
 * evs_params_set, evs_track, evs_boundary and evs_map_create then take its keys. `make` is called on the
 * thread that calls them. */
EVS_API evs_status evs_params_set_family(evs_context *context, evs_params *params, size_t count,
                                         const char *const *keys, const double *values,
                                         evs_make_function make, void *user);

/* Regions. */
EVS_API evs_status evs_region_half_annulus(evs_context *context, double inner_radius, double radius,
                                           evs_region **region);
/* The whole open right half-plane. The call that takes it finds both radii, and records them as its "region".
 */
EVS_API evs_status evs_region_half_plane(evs_context *context, evs_region **region);
EVS_API evs_status evs_region_box(evs_context *context, double re0, double re1, double im0, double im1,
                                  evs_region **region);
EVS_API evs_status evs_region_circle(evs_context *context, double re, double im, double radius,
                                     evs_region **region);
EVS_API evs_status evs_region_annulus(evs_context *context, double re, double im, double inner_radius,
                                      double radius, evs_region **region);
EVS_API void evs_region_destroy(evs_region *region);
/* Nodes first .. first + count - 1 out of `total` that go once around the boundary, anticlockwise. They are
 * NaN for the half-plane. */
EVS_API void evs_region_nodes(const evs_region *region, size_t total, size_t first, size_t count,
                              double *lambda);

/* Gases. A state is the specific volume, a thermal variable such as T or p, and the species. Its values are
 * p, e and each species' dY/dt, and `derivatives` is their row-major Jacobian, or null if that is not wanted.
 * The function returns 0, or another value outside its range. Several threads may call it at once. */
typedef int (*evs_gas_function)(void *user, const double *state, double *values, double *derivatives);
EVS_API evs_status evs_gas_create(evs_context *context, int species, evs_gas_function function, void *user,
                                  evs_gas **gas);
/* What an instruction makes of its operands a and b and its constant c. */
typedef enum {
    EVS_CONSTANT, /* c */
    EVS_ADD,      /* a + c b */
    EVS_MULTIPLY, /* c a b */
    EVS_POWER,    /* a^c */
    EVS_EXP,      /* exp(a + c) */
    EVS_LOG,      /* log a */
    EVS_MAX,      /* max(a, b) */
    EVS_TANH,     /* tanh a */
    EVS_ERF,      /* erf a */
    EVS_SIN,      /* sin(a + c) */
    EVS_ATAN      /* atan a */
} evs_operation;
/* Operands are indices into a list of numbers: the state, and then the result of each instruction. */
typedef struct {
    int operation, first, second;
    double constant;
} evs_instruction;
/* A gas from formulas, which the library differentiates. `outputs` has the index of each value. Both are
 * copied. */
EVS_API evs_status evs_gas_create_formulas(evs_context *context, int species, size_t count,
                                           const evs_instruction *instructions, const int *outputs,
                                           evs_gas **gas);
/* As an evs_gas_function. */
EVS_API int evs_gas_evaluate(const evs_gas *gas, const double *state, double *values, double *derivatives);
EVS_API void evs_gas_destroy(evs_gas *gas);

/* Problems. Destroy them before their context. The profile is solved on first use. */
EVS_API evs_status evs_detonation_create(evs_context *context, const evs_params *params,
                                         evs_problem **problem);
/* The inviscid detonation that runs into the state `ahead`, with (speed / CJ speed)^2 = `overdrive`. It takes
 * the gas over, whatever the status. */
EVS_API evs_status evs_znd_create(evs_context *context, evs_gas *gas, const double *ahead, double overdrive,
                                  double wavenumber, evs_problem **problem);
/* W' = sum_j lambda^j A_j(x) W. `coefficients` is copied; it is row-major [degree + 1][points][n][n], of
 * doubles or, if `is_complex`, of pairs. A value of x that comes twice marks a jump or a kink. */
EVS_API evs_status evs_system_create(evs_context *context, int n, int degree, size_t points, const double *x,
                                     const double *coefficients, int is_complex, evs_problem **problem);
/* The same with `left` W = 0 at x[0] and `right` W = 0 at the last x. Each is row-major [rows][n], of pairs,
 * and is copied. A side with 0 rows is infinite. */
EVS_API evs_status evs_system_create_bounded(evs_context *context, int n, int degree, size_t points,
                                             const double *x, const double *coefficients, int is_complex,
                                             int left_rows, const double *left, int right_rows,
                                             const double *right, evs_problem **problem);
/* The same with conditions (B0 + lambda B1) W = 0. Each wall is [2][rows][n], with B0 first. */
EVS_API evs_status evs_system_create_dynamic(evs_context *context, int n, int degree, size_t points,
                                             const double *x, const double *coefficients, int is_complex,
                                             int left_rows, const double *left, int right_rows,
                                             const double *right, evs_problem **problem);
/* As evs_system_create, where x spans one period, over which W gains the factor exp(i angle). */
EVS_API evs_status evs_system_create_periodic(evs_context *context, int n, int degree, size_t points,
                                              const double *x, const double *coefficients, int is_complex,
                                              double angle, evs_problem **problem);
/* What a system file holds, as the functions above take it: "n", "degree", "x", and as pairs "coefficients",
 * "left" and "right"; and "floquet" if it is periodic. */
EVS_API evs_status evs_system_read(evs_context *context, const char *path, evs_result **result);
/* Verdicts and resonances are then for solutions multiplied by exp(rate x) at each end. D does not change. */
EVS_API evs_status evs_problem_set_weight(evs_problem *problem, double left, double right);
/* `rival` is the same system from a rougher profile. What it moves a zero by is added to that zero's error.
 * `problem` takes it over, whatever the status. */
EVS_API evs_status evs_problem_set_rival(evs_problem *problem, evs_problem *rival);
EVS_API void evs_problem_destroy(evs_problem *problem);

/* The version, resolved parameters, tolerance and back end, which every other result holds too. */
EVS_API evs_status evs_describe(evs_problem *problem, evs_result **result);
EVS_API evs_status evs_profile(evs_problem *problem, evs_result **result);
/* A viscous detonation's eigenvalue problem, sampled as evs_system_create takes it. */
EVS_API evs_status evs_export(evs_problem *problem, evs_result **result);
/* log D = (log |D|, arg D) at `count` points. On failure `log_d` holds NaN throughout. */
EVS_API evs_status evs_eval(evs_problem *problem, size_t count, const double *lambda, double *log_d);
/* The count and the zeros of D. */
EVS_API evs_status evs_roots(evs_problem *problem, const evs_region *region, evs_result **result);

/* As evs_roots, but only the count must be sure. The zeros' errors may exceed the tolerance. */
EVS_API evs_status evs_count(evs_problem *problem, const evs_region *region, evs_result **result);

/* The eigenfunction of the zero nearest to re + i im. Here a null region means anywhere near that point. */
EVS_API evs_status evs_mode(evs_problem *problem, const evs_region *region, double re, double im,
                            evs_result **result);

/* The "curves" of the essential spectrum, out to somewhat beyond the region. */
EVS_API evs_status evs_essential_spectrum(evs_problem *problem, const evs_region *region,
                                          evs_result **result);

/* Writes log f at `count` points and returns 0, or returns another value to stop the search. */
typedef int (*evs_log_function)(void *user, size_t count, const double *z, double *log_f);
/* The zeros of any analytic function. It is evaluated in the closed region alone, on the calling thread. */
EVS_API evs_status evs_find_zeros(evs_context *context, evs_log_function function, void *user,
                                  const evs_region *region, evs_result **result);

/* Writes u' at `count` states, both row-major [count][n], and returns 0; another value stops the solver. */
typedef int (*evs_slope_function)(void *user, size_t count, const double *states, const double *unknowns,
                                  double *slopes);
/* For the equilibria `ends`, which is [2][n]: their slowest decay "rates", and the "unknowns_needed" (such as
 * the speed) for one orbit to join them. */
EVS_API evs_status evs_orbit_ends(evs_context *context, evs_slope_function slope, void *user, int n,
                                  const double *ends, int unknown_count, const double *unknowns,
                                  evs_result **result);
/* That orbit, from first values of the unknowns and a `guess` of [points][n]. The result has the "unknowns",
 * and "x" and row-major "states" on a mesh that suits evs_system_create. With more unknowns than are needed,
 * the orbit is the one of its family that lies near the guess. */
EVS_API evs_status evs_orbit_solve(evs_context *context, evs_slope_function slope, void *user, int n,
                                   const double *ends, int unknown_count, const double *unknowns,
                                   size_t points, const double *x, const double *guess, double accuracy,
                                   evs_result **result);

/* Follows the zeros while `key` moves. `steps` is 0 for adaptive output. A run that ends in EVS_CANCELLED or
 * EVS_UNRESOLVED may still leave a result with the part that is done and "complete" false. */
EVS_API evs_status evs_track(evs_context *context, const evs_params *params, const evs_region *region,
                             const char *key, double from, double to, size_t steps, evs_result **result);
/* The neutral curve in the rectangle of the two ranges: all of it, or where `vary_key` takes the `at` values.
 * Fits use points up to `fit_limit`, or a default if it is NaN. Partial results are as for evs_track. */
EVS_API evs_status evs_boundary(evs_context *context, const evs_params *params, const evs_region *region,
                                const char *vary_key, const double vary_range[2], const char *solve_key,
                                const double solve_range[2], size_t at_count, const double *at,
                                double fit_limit, evs_result **result);

/* A grid over one or two keys; `ranges` holds from and to for each. The last key moves fastest. */
EVS_API evs_status evs_map_create(evs_context *context, const evs_params *params, const evs_region *region,
                                  size_t axes, const char *const *keys, const double *ranges,
                                  const size_t *sizes, evs_map **map);
EVS_API void evs_map_destroy(evs_map *map);
/* Holds "batch", the number of rows that keeps the back end busy. */
EVS_API evs_status evs_map_describe(evs_map *map, evs_result **result);
/* Rows first .. first + count - 1. They do not depend on how the grid is divided between calls. */
EVS_API evs_status evs_map_rows(evs_map *map, size_t first, size_t count, evs_result **result);

/* Each usable back end against the reference. On EVS_UNRESOLVED the result shows which one disagrees. */
EVS_API evs_status evs_selftest(evs_context *context, evs_result **result);

/* Results. A path joins names and indices with slashes, as in "roots/0/re". */
EVS_API void evs_result_destroy(evs_result *result);
/* NaN if there is no number at the path. True and false read as 1 and 0. */
EVS_API double evs_result_number(const evs_result *result, const char *path);
/* NULL if there is no text at the path. The result owns the text. */
EVS_API const char *evs_result_text(const evs_result *result, const char *path);
EVS_API size_t evs_result_length(const evs_result *result, const char *path);
/* The whole tree as JSON, owned by the result; NULL when memory runs out. */
EVS_API const char *evs_result_json(evs_result *result);

#ifdef __cplusplus
}
#endif
#endif
