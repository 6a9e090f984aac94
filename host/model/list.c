/* The models that --model chooses between. The first is the default. */
#include "model/inviscid/inviscid.h"
#include "model/viscous/viscous.h"

static const DetonationKind KINDS[] = {
    {"rns", false, viscous_create},
    {"znd", true, inviscid_create},
};

const DetonationKind *detonation_kind(size_t index) {
    return index < LENGTH(KINDS) ? &KINDS[index] : NULL;
}
