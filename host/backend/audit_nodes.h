/* The host repeats a sample of the nodes in each chunk while the device works on it, and compares afterwards.
 */
#pragma once
#include "backend/engine.h"

/* What the host gets at one node. */
typedef struct {
    size_t index;
    Evaluator *evaluator;
    Point value, changes[SIDES];
} Expected;

typedef struct {
    Engine host;
    const NodeBatch *batch;
    const Span *span, *end; /* those that have not been sampled to their end */
    size_t covered;         /* the nodes that have been sampled */
    size_t shift;
    LIST(Expected) sample;
    Outcome outcome;
} NodeAudit;

NodeAudit node_audit(const Engine *engine, const Span *spans, size_t span_count, const NodeBatch *batch,
                     const Fault *fault);
void node_audit_free(NodeAudit *audit);
/* Computes a sample of the next `count` nodes. It serves as GpuCall.meanwhile, with a NodeAudit as data. */
void node_audit_foresee(void *data, size_t count);
/* Sets `wrong` if the batch's results disagree with the sample. */
evs_status node_audit_judge(NodeAudit *audit, bool *wrong, Fault *fault);
