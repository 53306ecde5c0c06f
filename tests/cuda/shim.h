// Runs CUDA kernels on the CPU, one block at a time, with a fibre for each thread.
//
// A thread runs until it ends or meets a barrier, and only then does the next one start: the most
// lopsided schedule that a GPU may choose, so a missing barrier shows. A thread that ends hands its
// fibre on to the next. Shared memory starts as NaN. Threads and blocks run first to last in one
// launch, and last to first in the next.

#include <setjmp.h>
#include <string.h>
#include <ucontext.h>

#include <type_traits>
#include <utility>

#ifdef __SSE__
#include <xmmintrin.h>
#endif

struct uint3 { unsigned x, y, z; };
struct alignas(8) float2 { float x, y; };
inline float2 make_float2(float x, float y) { return {x, y}; }
static uint3 threadIdx, blockIdx, blockDim, gridDim;

#define __global__
#define __device__
#define __forceinline__ inline
#define __launch_bounds__(...)
#define __shared__ static __attribute__((section("shared_memory")))
#define __syncthreads() shim::barrier(__LINE__)

// The linker defines these around the section, if there is one.
extern char __start_shared_memory[] __attribute__((weak));
extern char __stop_shared_memory[] __attribute__((weak));

namespace {
namespace shim {

constexpr int MOST_THREADS = 1024, STACK = 33088;  // no power of two, for the cache's sake

struct Fibre {
    jmp_buf context;
    bool exists;
    uint3 thread;
    int barrier;  // the line at which it waits, or 0 once it has ended
};

Fibre fibres[MOST_THREADS], *running;
alignas(16) char stacks[MOST_THREADS][STACK];
jmp_buf scheduler;
void (*body)(void**);
void** arguments;
unsigned threads, started, ended;
bool backwards;

uint3 place(unsigned turn, uint3 size) {
    const unsigned n = backwards ? size.x * size.y * size.z - 1 - turn : turn;
    return {n % size.x, n / size.x % size.y, n / size.x / size.y};
}

// Jumps switch between fibres, as swapcontext would call the system each time.
[[gnu::noinline]] void barrier(int line) {
    running->barrier = line;
    if (!_setjmp(running->context)) _longjmp(scheduler, 1);
}

void run_threads() {
    for (;; barrier(0)) {
        while (started < threads) {
            threadIdx = running->thread = place(started++, blockDim);
            body(arguments);
            ++ended;
        }
    }
}

[[gnu::noinline]] void resume(unsigned fibre) {
    running = &fibres[fibre];
    threadIdx = running->thread;
    if (_setjmp(scheduler)) return;
    if (running->exists) _longjmp(running->context, 1);
    running->exists = true;
    static ucontext_t start;
    getcontext(&start);
    start.uc_stack = {stacks[running - fibres], 0, STACK};
    makecontext(&start, run_threads, 0);
    setcontext(&start);
}

// Returns 0, or the line of a barrier that only some of the threads reached.
int run_block() {
    if (__start_shared_memory) {
        memset(__start_shared_memory, 0xff, __stop_shared_memory - __start_shared_memory);
    }
    unsigned used = 0;
    for (started = ended = 0; started < threads;) resume(used++);
    while (ended < threads) {
        for (unsigned i = 0; i < used; ++i) {
            const int line = fibres[i].barrier;
            if (line && (ended || line != fibres[0].barrier)) {
                for (Fibre& stuck : fibres) stuck.exists = false;
                return line;
            }
        }
        for (unsigned i = 0; i < used; ++i) resume(i);
    }
    return 0;
}

int launch(void (*kernel)(void**), const unsigned* sizes, void** values, bool reverse) {
    gridDim = {sizes[0], sizes[1], sizes[2]};
    blockDim = {sizes[3], sizes[4], sizes[5]};
    threads = blockDim.x * blockDim.y * blockDim.z;
    body = kernel, arguments = values, backwards = reverse;
#ifdef __SSE__
    // CuPy compiles with -ftz=true.
    const unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | 0x8040);
#endif
    int line = 0;
    for (unsigned turn = 0; !line && turn < gridDim.x * gridDim.y * gridDim.z; ++turn) {
        blockIdx = place(turn, gridDim);
        line = run_block();
    }
#ifdef __SSE__
    _mm_setcsr(mode);
#endif
    return line;
}

// Three numbers for a parameter: whether it is a pointer, and NumPy's kind and size of its values.
template <class T>
int* describe(int* out) {
    using Value = std::remove_cv_t<std::remove_pointer_t<T>>;
    *out++ = std::is_pointer_v<T>;
    *out++ = std::is_same_v<Value, float2> ? 'c'
        : std::is_floating_point_v<Value>  ? 'f'
        : std::is_signed_v<Value>          ? 'i'
        : std::is_unsigned_v<Value>        ? 'u'
                                           : 'V';
    *out++ = sizeof(Value);
    return out;
}

template <class... T>
int signature(void (*)(T...), int* out) {
    ((out = describe<T>(out)), ...);
    return sizeof...(T);
}

template <class... T, size_t... I>
void call(void (*kernel)(T...), void** values, std::index_sequence<I...>) {
    kernel(*static_cast<T*>(values[I])...);
}

// As for cuLaunchKernel, `values` points to each argument.
template <class... T>
void call(void (*kernel)(T...), void** values) {
    call(kernel, values, std::index_sequence_for<T...>());
}

}  // namespace shim
}  // namespace

#define EXPORT(kernel)                                                                    \
    extern "C" int signature_##kernel(int* out) { return shim::signature(kernel, out); }  \
    extern "C" int launch_##kernel(const unsigned* sizes, void** values, int reverse) {   \
        return shim::launch([](void** v) { shim::call(::kernel, v); }, sizes, values, reverse); \
    }
