/* Patterns: where a matrix may be nonzero, with one bit an entry. */

#include "arithmetic.h"

static int lowest_bit(uint64_t bits) { return __builtin_ctzll(bits); }
static size_t bytes_of(const Pattern *M) { return sizeof(uint64_t) * M->rows * M->words; }
static uint64_t *row_of(const Pattern *M, int i) { return M->bits + i * M->words; }

/* Word w of a row in which every entry is set. */
static uint64_t full_word(const Pattern *M, int w) {
    int columns = M->columns - WORD_BITS * w;
    return columns >= WORD_BITS ? UINT64_MAX : ((uint64_t)1 << columns) - 1;
}

Pattern empty_pattern(int rows, int columns) {
    Pattern M = {rows, columns, (columns + WORD_BITS - 1) / WORD_BITS, NULL};
    M.bits = memset(allocate(bytes_of(&M)), 0, bytes_of(&M));
    return M;
}

Pattern pattern_copy(const Pattern *M) {
    Pattern result = *M;
    result.bits = memcpy(allocate(bytes_of(M)), M->bits, bytes_of(M));
    return result;
}

Pattern pattern_of(Matrix M) {
    Pattern pattern = empty_pattern(M.rows, M.columns);
    for (int i = 0; i < M.rows; i++) {
        for (int w = 0; w < pattern.words; w++) {
            uint64_t word = 0;
            for (int bit = 0; bit < WORD_BITS && WORD_BITS * w + bit < M.columns; bit++)
                word |= (uint64_t)(AT(M, i, WORD_BITS * w + bit) != 0) << bit;
            row_of(&pattern, i)[w] = word;
        }
    }
    return pattern;
}

/* A word of the product is complete once it has all that this word has in any row of B. */
Pattern pattern_product(const Pattern *A, const Pattern *B) {
    Pattern product = empty_pattern(A->rows, B->columns);
    for (int w = 0; w < B->words; w++) {
        uint64_t all = 0;
        for (int k = 0; k < B->rows; k++)
            all |= row_of(B, k)[w];
        for (int i = 0; i < A->rows; i++) {
            uint64_t word = 0;
            for (int v = 0; v < A->words; v++)
                for (uint64_t rest = row_of(A, i)[v]; rest && word != all; rest &= rest - 1)
                    word |= row_of(B, WORD_BITS * v + lowest_bit(rest))[w];
            row_of(&product, i)[w] = word;
        }
    }
    return product;
}

Pattern pattern_transposed(const Pattern *M) {
    Pattern result = empty_pattern(M->columns, M->rows);
    bool is_dense = is_full(M);
    for (int j = 0; is_dense && j < result.rows; j++)
        for (int w = 0; w < result.words; w++)
            row_of(&result, j)[w] = full_word(&result, w);
    for (int i = 0; !is_dense && i < M->rows; i++)
        for (int w = 0; w < M->words; w++)
            for (uint64_t rest = row_of(M, i)[w]; rest; rest &= rest - 1)
                set_entry(&result, WORD_BITS * w + lowest_bit(rest), i, true);
    return result;
}

bool is_full(const Pattern *M) {
    for (int i = 0; i < M->rows; i++)
        for (int w = 0; w < M->words; w++)
            if (row_of(M, i)[w] != full_word(M, w))
                return false;
    return true;
}

bool is_row_empty(const Pattern *M, int i) {
    for (int w = 0; w < M->words; w++)
        if (row_of(M, i)[w])
            return false;
    return true;
}

bool include(Pattern *target, Pattern more) {
    uint64_t added = 0;
    for (int k = 0; k < more.rows * more.words; k++) {
        added |= more.bits[k] & ~target->bits[k];
        target->bits[k] |= more.bits[k];
    }
    return added != 0;
}

void include_diagonal(Pattern *target) {
    for (int i = 0; i < target->rows; i++)
        set_entry(target, i, i, true);
}

void keep_pattern(Matrix target, const Pattern *pattern) {
    for (int i = 0; i < target.rows; i++)
        for (int w = 0; w < pattern->words; w++)
            for (uint64_t rest = full_word(pattern, w) & ~row_of(pattern, i)[w]; rest; rest &= rest - 1)
                AT(target, i, WORD_BITS * w + lowest_bit(rest)) = 0;
}
