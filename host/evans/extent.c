/* With a GPU, passes over the nodes are most of what the host does. So a block of nodes is bounded in a loop
 * without branches, and looked at again only if it holds an extreme or needs checking. */
#include "evans/extent.h"

#include "base/point.h"

enum { BLOCK = 256 };
/* In the model's unit of lambda. */
static const double MAX_RADIUS = 1e8;

typedef struct {
    double least, most;
} Range;

static const Range EMPTY_RANGE = {INFINITY, -INFINITY};

/* fmin and fmax would be calls. */
static inline Range widened(Range range, double least, double most) {
    return (Range){range.least < least ? range.least : least, range.most > most ? range.most : most};
}

typedef struct {
    const Point *nodes;
    size_t count;
    Range re, im, norm; /* norm is |lambda|^2 */
    double norm_sum;    /* shows a NaN, which the ranges may lose */
} Block;

static Block bound_block(const Point *nodes, size_t count) {
    Block block = {nodes, count, EMPTY_RANGE, EMPTY_RANGE, EMPTY_RANGE, 0};
    for (const Point *node = nodes; node < nodes + count; node++) {
        double norm = point_norm2(*node);
        block.re = widened(block.re, node->re, node->re);
        block.im = widened(block.im, node->im, node->im);
        block.norm = widened(block.norm, norm, norm);
        block.norm_sum += norm;
    }
    return block;
}

static evs_status check_block(const Model *model, const Block *block, Fault *fault) {
    double limit = MAX_RADIUS * fmax(1, model_unit(model));
    if (block->norm_sum <= limit * limit && block->re.least >= 0) return EVS_OK;
    for (const Point *node = block->nodes; node < block->nodes + block->count; node++) {
        if (!(point_norm2(*node) <= limit * limit))
            return FAIL(fault, EVS_BAD_INPUT, "lambda = %g%+gi is out of range: |lambda| must be at most %g",
                        node->re, node->im, limit);
        Region alone = region_of_point(*node);
        if (node->re < 0) TRY(model_check_left(model, &alone, fault));
    }
    return EVS_OK;
}

static double block_height(const Block *block) {
    return fmax(-block->im.least, block->im.most);
}

static double norm_of(Point node) {
    return point_norm2(node);
}

static double negative_norm_of(Point node) {
    return -point_norm2(node);
}

static double height_of(Point node) {
    return fabs(node.im);
}

static Point first_greatest(const Block *block, double (*measure)(Point)) {
    Point best = block->nodes[0];
    for (size_t i = 1; i < block->count; i++)
        if (measure(block->nodes[i]) > measure(best)) best = block->nodes[i];
    return best;
}

evs_status extent_find(const Model *model, const Point *nodes, size_t count, Extent *extent, Fault *fault) {
    Block largest = bound_block(nodes, 1), smallest = largest, highest = largest;
    Range re = EMPTY_RANGE, im = EMPTY_RANGE;
    for (size_t first = 0; first < count; first += BLOCK) {
        Block block = bound_block(nodes + first, size_min(BLOCK, count - first));
        TRY(check_block(model, &block, fault));
        re = widened(re, block.re.least, block.re.most);
        im = widened(im, block.im.least, block.im.most);
        if (block.norm.most > largest.norm.most) largest = block;
        if (block.norm.least < smallest.norm.least) smallest = block;
        if (block_height(&block) > block_height(&highest)) highest = block;
    }
    *extent = (Extent){region_box(re.least, re.most, im.least, im.most), first_greatest(&largest, norm_of),
                       first_greatest(&smallest, negative_norm_of), first_greatest(&highest, height_of)};
    return EVS_OK;
}
