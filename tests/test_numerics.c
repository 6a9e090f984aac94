/* The solvers and the thread pool that are written by hand. */
#include "support.h"

#include "base/pool.h"
#include "numerics/small_solve.h"

/* A zero diagonal needs pivoting from the first step on. */
TEST(the_dense_solve_recovers_a_known_solution) {
    enum { SIDE_COUNT = 7 };
    uint64_t seed = 1;
    double columns[DENSE_SIZE + SIDE_COUNT][DENSE_SIZE] = {{0}}, known[SIDE_COUNT][DENSE_SIZE],
                                found[SIDE_COUNT][DENSE_SIZE];
    for (int j = 0; j < DENSE_SIZE; j++) {
        for (int i = 0; i < DENSE_SIZE; i++) columns[j][i] = i == j ? 0 : uniform(&seed, -1, 1);
        for (int side = 0; side < SIDE_COUNT; side++) {
            known[side][j] = uniform(&seed, -1, 1);
            for (int i = 0; i < DENSE_SIZE; i++)
                columns[DENSE_SIZE + side][i] += columns[j][i] * known[side][j];
        }
    }
    dense_solve(columns, SIDE_COUNT, found);
    for (int side = 0; side < SIDE_COUNT; side++)
        for (int i = 0; i < DENSE_SIZE; i++) EXPECT_NEAR(found[side][i], known[side][i], 1e-11);
}

TEST(the_band_solve_recovers_a_known_solution) {
    enum { ROWS = 30 };
    uint64_t seed = 2;
    BandRow rows[ROWS] = {0};
    for (int row = 0; row < ROWS; row++)
        for (int column = row - BAND_BELOW; column <= row + BAND_ABOVE; column++) {
            if (column < 0 || column >= ROWS || column == row) continue;
            double entry = rows[row].entries[BAND_BELOW + column - row] = uniform(&seed, -1, 1);
            for (int side = 0; side < BAND_SIDES; side++) rows[row].sides[side] += entry * sin(column + side);
        }
    assert_true(band_solve(rows, ROWS));
    for (int row = 0; row < ROWS; row++)
        for (int side = 0; side < BAND_SIDES; side++)
            EXPECT_NEAR(rows[row].sides[side], sin(row + side), 1e-10);
    BandRow singular[2] = {{.entries[BAND_BELOW] = 1}};
    assert_false(band_solve(singular, LENGTH(singular)));
}

enum { THREADS = 4, BRANCHES = 5, DEPTH = 4, LEAVES = BRANCHES * BRANCHES * BRANCHES * BRANCHES };

typedef struct {
    Pool *pool;
    int depth;
    size_t number;
    int *visits; /* of each leaf */
    atomic_int *faults;
} Branching;

static int missing_below(const Branching *branching) {
    size_t leaves = (size_t)pow(BRANCHES, DEPTH - branching->depth);
    int total = 0;
    for (size_t i = 0; i < leaves; i++) total += branching->visits[branching->number * leaves + i] == 1;
    return (int)leaves - total;
}

static void branch_out(void *data, size_t index) {
    Branching own = *(const Branching *)data;
    Fault fault = {0};
    own.number = own.number * BRANCHES + index;
    if (++own.depth == DEPTH)
        own.visits[own.number]++;
    else if (pool_run(own.pool, THREADS, true, BRANCHES, branch_out, &own, &fault) || missing_below(&own))
        ++*own.faults;
}

/* Each call returns only when every task below it has run, and has run once. */
TEST(tasks_may_hand_out_tasks) {
    SCOPED_BY(pool_free) Pool *pool = pool_create();
    for (int round = 0; round < 50; round++) {
        int visits[LEAVES] = {0};
        atomic_int faults = 0;
        Fault fault = {0};
        Branching root = {pool, 0, 0, visits, &faults};
        assert_int_equal(pool_run(pool, THREADS, true, BRANCHES, branch_out, &root, &fault), EVS_OK);
        assert_int_equal(faults, 0);
        assert_int_equal(missing_below(&root), 0);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_dense_solve_recovers_a_known_solution),
                                       cmocka_unit_test(the_band_solve_recovers_a_known_solution),
                                       cmocka_unit_test(tasks_may_hand_out_tasks)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
