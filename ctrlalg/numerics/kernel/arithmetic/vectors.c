/* The inner loops for each instruction set, and the choice among them at run time. */

#include "arithmetic.h"

/* ROW_GROUP rows of a left factor, and a list that has all columns in which they are not zero. */
typedef struct {
    const double *at;
    int count, columns[LARGEST];
} RowGroup;

/* A shorter row is not worth a look for zeros. */
enum { SHORTEST_SPARSE = 16 };

/* Move on to the group that starts at `row`. Only if that row starts or ends with a zero, as in a banded or
 * triangular matrix, are columns left out. */
static inline void find_columns(RowGroup *group, const Factor *A, int row) {
    const double *at = group->at = A->at + row * A->row_step;
    if (A->inner < SHORTEST_SPARSE || (at[0] != 0 && at[(A->inner - 1) * A->inner_step] != 0)) {
        if (group->count < A->inner) /* Otherwise the last group has left the full list. */
            for (int k = 0; k < A->inner; k++)
                group->columns[k] = k;
        group->count = A->inner;
        return;
    }
    int count = 0;
    for (int k = 0; k < A->inner; k++, at += A->inner_step) {
        double size = 0;
        for (int i = 0; i < ROW_GROUP; i++)
            size += fabs(at[i * A->row_step]);
        group->columns[count] = k;
        count += size != 0;
    }
    group->count = count;
}

#define NAME "portable"
#define NAMED(name) name##_portable
#define TARGET
#define LANES 2
#define MULTIPLY_ADD(a, b, c) ((a) * (b) + (c))
#include "vector_loops.h"

/* On Windows, Clang aligns the stack for wide vectors, but GCC does not. */
#if defined(__x86_64__) && (defined(__clang__) || !defined(_WIN32))
#define HAS_WIDE_LOOPS
#include <cpuid.h>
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

/* The bits of XCR0 for the registers that the operating system must save. */
enum { YMM_STATE = 0x06, ZMM_STATE = 0xe6 };

/* Whether the processor has FMA and this feature of CPUID's leaf 7, and its registers may be used.
 * __builtin_cpu_supports would need a run-time library that not every toolchain links. */
static bool supports(unsigned feature, unsigned state) {
    unsigned eax, ebx, ecx, edx, needed = bit_OSXSAVE | bit_AVX | bit_FMA;
    if (!__get_cpuid(1, &eax, &ebx, &ecx, &edx) || (ecx & needed) != needed)
        return false;
    __asm__ volatile("xgetbv" : "=a"(eax), "=d"(edx) : "c"(0));
    if ((eax & state) != state)
        return false;
    return __get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx) && (ebx & feature);
}
#endif

const Loops *loops = &loops_portable;

const Loops *available_loops(int index) {
    const Loops *found[3];
    int count = 0;
#ifdef HAS_WIDE_LOOPS
    if (supports(bit_AVX512F, ZMM_STATE))
        found[count++] = &loops_avx512;
    if (supports(bit_AVX2, YMM_STATE))
        found[count++] = &loops_avx2;
#endif
    found[count++] = &loops_portable;
    return index < count ? found[index] : NULL;
}
