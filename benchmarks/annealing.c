/* The loop of `sa` on a symmetric TSP, in C: the same generator, moves, acceptance and cooling. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

static inline int wrap(int position, int size) {
    position += position < 0 ? size : 0;
    return position - (position >= size ? size : 0);
}

static inline uint64_t draw(uint64_t *s) {
    uint64_t bits = s[0] + s[1] + s[3]++;
    s[0] = s[1] ^ (s[1] >> 11);
    s[1] = s[2] + (s[2] << 3);
    s[2] = ((s[2] << 24) | (s[2] >> 40)) + bits;
    return bits;
}

static void turn(int *x, int *positions, int size, int start, int count) {
    for (int left = start, right = wrap(start + count - 1, size); count > 1; count -= 2) {
        int a = x[left], b = x[right];
        x[left] = b, x[right] = a, positions[b] = left, positions[a] = right;
        left = wrap(left + 1, size), right = wrap(right - 1, size);
    }
}

/* Replace the edges (outside, first) and (last, its far neighbour) by turning the shorter side. */
static void flip(int *x, int *positions, int size, int outside, int first, int last) {
    int start = positions[first], end = positions[last];
    if (x[wrap(start - 1, size)] != outside) start = positions[last], end = positions[first];
    int count = wrap(end - start, size) + 1;
    if (2 * count <= size) turn(x, positions, size, start, count);
    else turn(x, positions, size, wrap(end + 1, size), size - count);
}

/* Returns the best length, and leaves its tour in `best`. */
int64_t anneal(int size, const int *restrict table, int width, const int *restrict neighbours, int kinds,
               const int64_t *restrict shapes, int *restrict best, int64_t moves, double first, double last,
               uint64_t seed) {
    int *restrict x = malloc(size * sizeof(int)), *restrict positions = malloc(size * sizeof(int));
    uint64_t state[4] = {seed, seed, seed, 1};
    for (int k = 0; k < 12; k++) draw(state);
    int64_t length = 0;
    for (int k = 0; k < size; k++) {
        x[k] = best[k], positions[best[k]] = k;
        length += table[best[k] * size + best[wrap(k + 1, size)]];
    }
    int64_t record = length;
    for (int64_t done = 0; done < moves; done += 256) {
        double temperature = first * pow(last / first, (double)done / moves);
        for (int step = 0; step < 256; step++) {
            uint64_t bits = draw(state), product = (bits >> 32) * width;
            int a = ((bits & 0xFFFFFFFF) * size) >> 32, j = product >> 32;
            const int64_t *shape = shapes + 3 * (((product & 0xFFFFFFFF) * kinds) >> 32);
            int way = shape[0], span = shape[1], side = shape[2], start = positions[a];
            int offset = way * (positions[neighbours[a * width + j]] - start), least = (span ? span : 1) + (side < 0);
            offset += offset < 0 ? size : 0;
            offset = offset < least ? least : offset > size - 2 ? size - 2 : offset;
            int before = x[wrap(start - way, size)], e = x[wrap(start + way * (span - 1), size)];
            int after = x[wrap(start + way * (span ? span : offset - 1), size)];
            int b = x[wrap(start + way * offset, size)], c = x[wrap(start + way * (offset + side), size)];
            int change = table[a * size + b] + table[c * size + e] + table[after * size + before]
                       - table[a * size + before] - table[after * size + e] - table[c * size + b];
            if (change > 0 && (change >= 20 * temperature || (draw(state) >> 11) * 0x1p-53 >= exp(-change / temperature)))
                continue;
            if (span == 0) {
                flip(x, positions, size, before, a, c);
            } else {
                int near = side > 0 ? b : c;
                flip(x, positions, size, before, a, near);
                if (near != after) flip(x, positions, size, before, near, after);
                if (side > 0 && span > 1) flip(x, positions, size, near, e, a);
            }
            length += change;
            if (length < record) record = length, memcpy(best, x, size * sizeof(int));
        }
    }
    free(x), free(positions);
    return record;
}
