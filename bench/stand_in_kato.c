#include "stand_in_kato.h"

#include "base/memory.h"

// NOLINTBEGIN(bugprone-reserved-identifier): these are CUDA's own names
#define __device__
#define __forceinline__ inline __attribute__((unused))
// NOLINTEND(bugprone-reserved-identifier)
#define EVS_DEVICE
#include "evaluate/transport.h"

bool stand_in_kato_steps(const Plan *plan, const Point *nodes, const KatoStep *kato_steps, size_t count,
                         Point *frames, Point *log_radii, Point *changes) {
    SCOPED cx *work = memory_new(transport_work(plan->n, plan->k), sizeof *work);
    for (size_t node = 0; node < count && work; node++) {
        cx log_radius = cx_of(0);
        for (int side = 0; side < SIDES; side++) {
            Arrival arrival = arrive(plan, side, nodes[node], &kato_steps[node], work);
            for (int i = 0; i < plan->n * plan->k; i++)
                *frames++ =
                    arrival.frame ? (Point){arrival.frame[i].re, arrival.frame[i].im} : (Point){NAN, NAN};
            *changes++ = (Point){arrival.change.re, arrival.change.im};
            log_radius = cx_add(log_radius, arrival.log_radius);
        }
        log_radii[node] = (Point){log_radius.re, log_radius.im};
    }
    return work;
}
