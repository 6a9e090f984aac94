#pragma once
#include "cuda_runtime.h"

#define CUSOLVER_VER_MAJOR 12

enum cusolverStatus_t { CUSOLVER_STATUS_SUCCESS, CUSOLVER_STATUS_EXECUTION_FAILED = 6 };
enum cusolverEigMode_t { CUSOLVER_EIG_MODE_NOVECTOR };
typedef struct Handle *cusolverDnHandle_t;
typedef struct Handle *gesvdjInfo_t;

struct alignas(16) cuDoubleComplex {
    double x, y;
};

cusolverStatus_t cusolverDnCreate(cusolverDnHandle_t *handle);
cusolverStatus_t cusolverDnDestroy(cusolverDnHandle_t handle);
cusolverStatus_t cusolverDnSetStream(cusolverDnHandle_t handle, cudaStream_t stream);
cusolverStatus_t cusolverDnCreateGesvdjInfo(gesvdjInfo_t *info);
cusolverStatus_t cusolverDnDestroyGesvdjInfo(gesvdjInfo_t info);
cusolverStatus_t cusolverDnZgesvdjBatched_bufferSize(cusolverDnHandle_t handle, cusolverEigMode_t, int m,
                                                     int n, const cuDoubleComplex *a, int lda,
                                                     const double *s, const cuDoubleComplex *u, int ldu,
                                                     const cuDoubleComplex *v, int ldv, int *size,
                                                     gesvdjInfo_t parameters, int batch);
cusolverStatus_t cusolverDnZgesvdjBatched(cusolverDnHandle_t handle, cusolverEigMode_t mode, int m, int n,
                                          cuDoubleComplex *a, int lda, double *s, cuDoubleComplex *u, int ldu,
                                          cuDoubleComplex *v, int ldv, cuDoubleComplex *work, int size,
                                          int *info, gesvdjInfo_t parameters, int batch);
