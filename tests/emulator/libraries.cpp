/* cuBLAS and cuSOLVER through BLAS and LAPACK, with their rules for arguments enforced. */
#include "cublas_v2.h"
#include "cusolverDn.h"
#include "dlfcn.h"
#include "internal.h"

#include <cstring>
#include <lapacke.h>

extern "C" void dgemm_(const char *, const char *, const int *m, const int *n, const int *k,
                       const double *alpha, const double *a, const int *lda, const double *b, const int *ldb,
                       const double *beta, double *c, const int *ldc, size_t, size_t);

struct Handle {
    cudaStream_t stream;
};

namespace {

bool create(Handle **handle) {
    if (injected()) return false;
    *handle = new Handle();
    emulator.live++;
    return true;
}

void destroy(Handle *handle) {
    delete handle;
    emulator.live--;
}

bool set_stream(Handle *handle, cudaStream_t stream) {
    handle->stream = stream;
    return !injected();
}

template <typename Item>
bool holds_matrices(const Item *matrices, int rows, int columns, int stride, int count) {
    return stride >= rows && on_device(matrices, sizeof(Item) * stride * columns * count);
}

cublasStatus_t blas_status(bool good) {
    return good ? CUBLAS_STATUS_SUCCESS : CUBLAS_STATUS_EXECUTION_FAILED;
}

cusolverStatus_t solver_status(bool good) {
    return good ? CUSOLVER_STATUS_SUCCESS : CUSOLVER_STATUS_EXECUTION_FAILED;
}

int workspace_size(int m, int n, int batch) {
    return batch * (m + n) + 17;
}

} // namespace

cublasStatus_t cublasCreate(cublasHandle_t *handle) {
    return blas_status(create(handle));
}
cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t stream) {
    return blas_status(set_stream(handle, stream));
}

cublasStatus_t cublasDestroy(cublasHandle_t handle) {
    destroy(handle);
    return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDgemm(cublasHandle_t handle, cublasOperation_t, cublasOperation_t, int m, int n, int k,
                           const double *alpha, const double *a, int lda, const double *b, int ldb,
                           const double *beta, double *c, int ldc) {
    require(m > 0 && n > 0 && k > 0 && holds_matrices(a, m, k, lda, 1) && holds_matrices(b, k, n, ldb, 1) &&
                holds_matrices(c, m, n, ldc, 1),
            "gemm's matrices must lie on the device");
    require(!on_device(alpha, 1) && !on_device(beta, 1), "gemm's scalars must lie on the host");
    if (injected()) return blas_status(false);
    double scale = *alpha, kept = *beta;
    enqueue(handle->stream,
            [=] { dgemm_("N", "N", &m, &n, &k, &scale, a, &lda, b, &ldb, &kept, c, &ldc, 1, 1); });
    return CUBLAS_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnCreate(cusolverDnHandle_t *handle) {
    return solver_status(create(handle));
}
cusolverStatus_t cusolverDnCreateGesvdjInfo(gesvdjInfo_t *info) {
    return solver_status(create(info));
}
cusolverStatus_t cusolverDnSetStream(cusolverDnHandle_t handle, cudaStream_t stream) {
    return solver_status(set_stream(handle, stream));
}
cusolverStatus_t cusolverDnDestroyGesvdjInfo(gesvdjInfo_t info) {
    return cusolverDnDestroy(info);
}

cusolverStatus_t cusolverDnDestroy(cusolverDnHandle_t handle) {
    destroy(handle);
    return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnZgesvdjBatched_bufferSize(cusolverDnHandle_t handle, cusolverEigMode_t, int m,
                                                     int n, const cuDoubleComplex *a, int lda,
                                                     const double *s, const cuDoubleComplex *u, int ldu,
                                                     const cuDoubleComplex *v, int ldv, int *size,
                                                     gesvdjInfo_t parameters, int batch) {
    require(handle && parameters && batch > 0 && m > 0 && n > 0 && m <= 32 && n <= 32,
            "gesvdjBatched takes matrices of at most 32 by 32");
    int least = m < n ? m : n;
    require(holds_matrices(a, m, n, lda, batch) && holds_matrices(s, least, 1, least, batch) &&
                holds_matrices(u, m, m, ldu, batch) && holds_matrices(v, n, n, ldv, batch),
            "gesvdjBatched's arrays must lie on the device");
    require(!on_device(size, 1), "the workspace's size must go to the host");
    *size = workspace_size(m, n, batch);
    return solver_status(!injected());
}

cusolverStatus_t cusolverDnZgesvdjBatched(cusolverDnHandle_t handle, cusolverEigMode_t mode, int m, int n,
                                          cuDoubleComplex *a, int lda, double *s, cuDoubleComplex *u, int ldu,
                                          cuDoubleComplex *v, int ldv, cuDoubleComplex *work, int size,
                                          int *info, gesvdjInfo_t parameters, int batch) {
    int needed = 0;
    if (cusolverDnZgesvdjBatched_bufferSize(handle, mode, m, n, a, lda, s, u, ldu, v, ldv, &needed,
                                            parameters, batch))
        return solver_status(false);
    require(size >= needed && on_device(work, sizeof *work * size),
            "gesvdjBatched needs the workspace that it asked for");
    require(on_device(info, sizeof *info * batch), "gesvdjBatched's info is a device array");
    enqueue(handle->stream, [=] {
        for (ptrdiff_t i = 0; i < batch; i++) {
            double unused[32];
            auto *matrix = reinterpret_cast<lapack_complex_double *>(a + i * lda * n);
            info[i] = LAPACKE_zgesvd(LAPACK_COL_MAJOR, 'N', 'N', m, n, matrix, lda, s + i * (m < n ? m : n),
                                     nullptr, 1, nullptr, 1, unused);
        }
        memset(work, 0xff, sizeof *work * size);
    });
    return CUSOLVER_STATUS_SUCCESS;
}

void *emulated_dlopen(const char *file, int) {
    return emulator.missing_library && strstr(file, emulator.missing_library) ? nullptr : &emulator;
}

void *emulated_dlsym(void *, const char *name) {
#define OFFER(function)                                                                                      \
    if (strcmp(name, #function) == 0) return reinterpret_cast<void *>(function);
    OFFER(cublasCreate)
    OFFER(cublasDestroy)
    OFFER(cublasSetStream)
    OFFER(cublasDgemm)
    OFFER(cusolverDnCreate)
    OFFER(cusolverDnDestroy)
    OFFER(cusolverDnSetStream)
    OFFER(cusolverDnCreateGesvdjInfo)
    OFFER(cusolverDnDestroyGesvdjInfo)
    OFFER(cusolverDnZgesvdjBatched_bufferSize)
    OFFER(cusolverDnZgesvdjBatched)
    return nullptr;
}

const char *emulated_dlerror() {
    return "cannot open shared object file";
}
