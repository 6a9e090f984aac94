/* The real back end, compiled for the host against this folder's headers. */
#include "cuda/module.cu" // NOLINT(bugprone-suspicious-include)
