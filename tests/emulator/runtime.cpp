/* Memory and streams. Device memory is mapped apart, filled with NaN, fenced by a guard page, and unreadable
 * except while a stream runs. */
#include "internal.h"
#include "ptx/execute.h"

#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <map>
#include <set>
#include <sys/mman.h>
#include <unistd.h>
#include <vector>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, size) ((void)0)
#define ASAN_UNPOISON_MEMORY_REGION(start, size) ((void)0)
#endif

Emulator emulator = {1, 0, size_t(1) << 30, ORDER_FORWARD, 0, 2, 0, 0, 0, nullptr, 0, 0, 0, 0, 0};

struct Stream {
    int number = 0; /* 1 or 2, since a device has two */
    std::vector<std::function<void()>> work;
};

namespace {

struct Allocation {
    size_t size;
    char *pages; /* between two guard pages */
    size_t length;
};

std::map<const char *, Allocation> allocations;
std::set<void *> pinned;
std::set<Stream *> streams;
const size_t PAGE = sysconf(_SC_PAGESIZE);

void expose(bool exposed) {
    for (auto &entry : allocations)
        mprotect(entry.second.pages, entry.second.length, exposed ? PROT_READ | PROT_WRITE : PROT_NONE);
}

void drain(Stream *stream) {
    require(streams.count(stream), "the stream must exist");
    if (stream->work.empty()) return;
    expose(true);
    for (auto &work : stream->work) work();
    stream->work.clear();
    expose(false);
}

void drain_all() {
    for (Stream *stream : streams) drain(stream);
}

/* The emulated device could follow a host pointer, so none may be sent to it. */
void forbid_host_pointers(const void *data, size_t size) {
    for (size_t offset = 0; offset + sizeof(char *) <= size; offset += sizeof(char *)) {
        char *word;
        memcpy(&word, static_cast<const char *>(data) + offset, sizeof word);
        uintptr_t address = reinterpret_cast<uintptr_t>(word);
        unsigned char resident;
        /* Two ints side by side, such as a propagation's offsets, are not an address, though ASan maps that
         * range.
         */
        const uintptr_t largest_offset = 1 << 22;
        if (address >> 44 == 0 || address >> 48 || address % (uintptr_t(1) << 32) < largest_offset ||
            on_device(word, 0))
            continue;
        require(mincore(word - address % PAGE, 1, &resident) != 0, "no host pointer may reach the device");
    }
}

} // namespace

void require(bool kept, const char *rule) {
    if (kept) return;
    fprintf(stderr, "emulator: %s\n", rule);
    abort();
}

bool injected() {
    return ++emulator.calls == emulator.fail_at;
}

void fill_unset(char *memory, size_t size) {
    for (size_t at = 0; at < size; at += sizeof UNSET)
        memcpy(memory + at, &UNSET, std::min(size - at, sizeof UNSET));
}

Extent allocation_of(const char *address) {
    auto after = allocations.upper_bound(address);
    if (after == allocations.begin()) return {};
    --after;
    return {after->first, after->second.size};
}

bool on_device(const void *memory, size_t size) {
    const char *start = static_cast<const char *>(memory);
    Extent extent = allocation_of(start);
    return extent.start && start + size <= extent.start + extent.size;
}

void enqueue(cudaStream_t stream, const std::function<void()> &work) {
    require(streams.count(stream), "work must go to a stream that was created");
    stream->work.push_back(work);
}

const char *cudaGetErrorString(cudaError_t error) {
    if (error == cudaErrorInsufficientDriver)
        return "CUDA driver version is insufficient for CUDA runtime version";
    if (error == cudaErrorNoDevice) return "no CUDA-capable device is detected";
    return error == cudaErrorMemoryAllocation ? "out of memory" : "injected failure";
}

cudaError_t cudaGetDeviceCount(int *count) {
    if (emulator.devices <= 0) return emulator.devices ? cudaErrorInsufficientDriver : cudaErrorNoDevice;
    if (injected()) return cudaErrorUnknown;
    *count = emulator.devices;
    return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
    require(device >= 0 && device < emulator.devices, "the device must exist");

    return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp *properties, int device) {
    snprintf(properties->name, sizeof properties->name, "emulator %d (not a GPU)", device);
    properties->major = 8;
    properties->minor = 0;
    properties->multiProcessorCount = 108;
    return injected() ? cudaErrorUnknown : cudaSuccess;
}

cudaError_t cudaDeviceGetAttribute(int *value, cudaDeviceAttr attribute, int) {
    const int kilohertz = 1400000;
    *value = attribute == cudaDevAttrClockRate           ? kilohertz
             : attribute == cudaDevAttrKernelExecTimeout ? emulator.watchdog
                                                         : emulator.throttle;
    return injected() ? cudaErrorUnknown : cudaSuccess;
}

cudaError_t cudaDriverGetVersion(int *version) {
    *version = 0;
    return injected() ? cudaErrorUnknown : cudaSuccess;
}

cudaError_t cudaMemGetInfo(size_t *available, size_t *total) {
    *total = emulator.memory;
    *available = emulator.memory - emulator.used;
    return injected() ? cudaErrorUnknown : cudaSuccess;
}

cudaError_t cudaMalloc(void **memory, size_t size) {
    if (injected() || emulator.used + size > emulator.memory) return cudaErrorMemoryAllocation;
    size_t padded = (size + 15) / 16 * 16, length = (padded + PAGE - 1) / PAGE * PAGE;
    void *mapped = mmap(nullptr, length + 2 * PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    require(mapped != MAP_FAILED, "the host must have room for the device's memory");
    char *pages = static_cast<char *>(mapped) + PAGE, *start = pages + length - padded;
    mprotect(pages, length, PROT_READ | PROT_WRITE);
    fill_unset(pages, length);
    mprotect(pages, length, PROT_NONE);
    ASAN_POISON_MEMORY_REGION(pages, length);
    ASAN_UNPOISON_MEMORY_REGION(start, size);
    allocations[start] = {size, pages, length};
    emulator.used += size;
    emulator.live++;
    emulator.allocations++;
    *memory = start;
    return cudaSuccess;
}

cudaError_t cudaFree(void *memory) {
    if (!memory) return cudaSuccess;
    drain_all();
    auto found = allocations.find(static_cast<char *>(memory));
    require(found != allocations.end(), "cudaFree takes what cudaMalloc gave");
    ASAN_UNPOISON_MEMORY_REGION(found->second.pages, found->second.length);
    munmap(found->second.pages - PAGE, found->second.length + 2 * PAGE);
    emulator.used -= found->second.size;
    emulator.live--;
    allocations.erase(found);
    return cudaSuccess;
}

cudaError_t cudaMallocHost(void **memory, size_t size) {
    if (injected()) return cudaErrorMemoryAllocation;
    *memory = malloc(size);
    require(*memory, "the host must have room for pinned memory");
    memset(*memory, 0xff, size);
    pinned.insert(*memory);
    emulator.live++;
    return cudaSuccess;
}

cudaError_t cudaFreeHost(void *memory) {
    drain_all();
    require(pinned.erase(memory), "cudaFreeHost takes what cudaMallocHost gave");
    free(memory);
    emulator.live--;
    return cudaSuccess;
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t *stream, unsigned) {
    if (injected()) return cudaErrorUnknown;
    *stream = new Stream;
    (*stream)->number = 1 + (int)(streams.size() % 2);
    streams.insert(*stream);
    emulator.live++;
    return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
    require(streams.erase(stream) && stream->work.empty(),
            "a stream must be waited for before it is destroyed");
    delete stream;
    emulator.live--;
    return cudaSuccess;
}

/* A failure here stands for a kernel that failed while it ran, so the work is lost. */
cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
    bool fails = injected();
    if (fails) stream->work.clear();
    drain(stream);
    return fails ? cudaErrorUnknown : cudaSuccess;
}

static void spoil(char *bytes, size_t size) {
    for (size_t at = 0; at + sizeof(double) <= size; at += sizeof(double)) {
        double number;
        memcpy(&number, bytes + at, sizeof number);
        if (emulator.skew == 0)
            number = 42;
        else if (number != std::floor(number))
            number *= 1 + emulator.skew * std::sin((double)at);
        memcpy(bytes + at, &number, sizeof number);
    }
}

cudaError_t cudaMemcpyAsync(void *to, const void *from, size_t size, cudaMemcpyKind kind,
                            cudaStream_t stream) {
    bool up = kind == cudaMemcpyHostToDevice;
    require(on_device(up ? to : from, size) && !on_device(up ? from : to, 1),
            "a copy must stay inside an allocation, and go the way it says");
    if (injected()) return cudaErrorUnknown;
    if (up) forbid_host_pointers(from, size);

    bool corrupt = !up && stream->number == emulator.corrupt_stream && size >= emulator.corrupt_size;
    enqueue(stream, [=] {
        memcpy(to, from, size);
        if (corrupt) spoil((char *)to, size);
    });
    return cudaSuccess;
}

cudaError_t emulator_launch(const void *kernel, const std::function<void()> &thread, LaunchShape shape,
                            const void *arguments, size_t size, cudaStream_t stream) {
    unsigned threads = shape.block.x * shape.block.y;
    require(shape.grid.x && shape.grid.y && shape.grid.y < 65536 && threads && threads <= MOST_THREADS &&
                size <= 4096,
            "the launch must have a valid shape");
    forbid_host_pointers(arguments, size);
    if (injected()) return cudaErrorUnknown;
    emulator.launches++;
    std::vector<char> copy(static_cast<const char *>(arguments), static_cast<const char *>(arguments) + size);
    enqueue(stream, [=] { ptx::is_wanted() ? ptx::run(kernel, shape, copy) : run_grid(thread, shape); });
    return cudaSuccess;
}
