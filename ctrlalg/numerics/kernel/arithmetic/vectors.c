/* The inner loops for each instruction set, and the choice among them at run time. */

#include "arithmetic.h"

#define NAME "portable"
#define NAMED(name) name##_portable
#define TARGET
#define LANES 2
#define MULTIPLY_ADD(a, b, c) ((a) * (b) + (c))
#include "vector_loops.h"

/* On Windows, GCC does not align the stack for wide vectors. */
#if defined(__x86_64__) && !defined(_WIN32)
#define HAS_WIDE_LOOPS
#include <immintrin.h>

#define NAME "avx2"
#define NAMED(name) name##_avx2
#define TARGET __attribute__((target("avx2,fma")))
#define LANES 4
#define MULTIPLY_ADD _mm256_fmadd_pd
#include "vector_loops.h"

#define NAME "avx512"
#define NAMED(name) name##_avx512
#define TARGET __attribute__((target("avx512f")))
#define LANES 8
#define MULTIPLY_ADD _mm512_fmadd_pd
#include "vector_loops.h"
#endif

const Loops *loops = &loops_portable;

const Loops *available_loops(int index) {
    const Loops *found[3];
    int count = 0;
#ifdef HAS_WIDE_LOOPS
    if (__builtin_cpu_supports("avx512f"))
        found[count++] = &loops_avx512;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        found[count++] = &loops_avx2;
#endif
    found[count++] = &loops_portable;
    return index < count ? found[index] : NULL;
}
