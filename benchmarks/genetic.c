/* The loop of black-box `ga` on a symmetric TSP, in C: the same generator, operators, duplicate control and ranking. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { CELLS = 4096, ATTEMPTS = 16 };

static inline uint64_t draw(uint64_t *s) {
    uint64_t bits = s[0] + s[1] + s[3]++;
    s[0] = s[1] ^ (s[1] >> 11);
    s[1] = s[2] + (s[2] << 3);
    s[2] = ((s[2] << 24) | (s[2] >> 40)) + bits;
    return bits;
}

static inline int below(uint64_t bits, int count) { return ((bits & 0xFFFFFFFF) * count) >> 32; }

static inline double uniform(uint64_t *s) { return (draw(s) >> 11) * 0x1p-53; }

static inline void two_places(uint64_t *s, int size, int *low, int *high) {
    uint64_t bits = draw(s);
    int first = below(bits, size), second = below(bits >> 32, size - 1);
    second += second >= first;
    *low = first < second ? first : second, *high = first < second ? second : first;
}

static inline int tournament(uint64_t *s, int population) {
    int first = below(draw(s), population), second = below(draw(s), population);
    return first < second ? first : second;
}

static int64_t tour_length(int size, const int *restrict table, const int *restrict x) {
    int64_t length = table[x[size - 1] * size + x[0]];
    for (int k = 1; k < size; k++) length += table[x[k - 1] * size + x[k]];
    return length;
}

static void order_crossover(int size, int *restrict child, const int *restrict other, int start, int end,
                            uint8_t *restrict taken, int *restrict items) {
    memset(taken, 0, size);
    for (int k = start; k < end; k++) taken[child[k]] = 1;
    int count = 0;
    for (int k = end; k < size; k++) items[count] = other[k], count += 1 - taken[other[k]];
    for (int k = 0; k < end; k++) items[count] = other[k], count += 1 - taken[other[k]];
    memcpy(child + end, items, (size - end) * sizeof(int));
    memcpy(child, items + size - end, start * sizeof(int));
}

static int seen(int size, const int *restrict x, const int *restrict factors, int64_t *restrict recent) {
    int64_t key = 1;
    for (int k = 0; k < size; k++) key += (int64_t)x[k] * factors[k];
    uint64_t bits = key + 0x9E3779B97F4A7C15;
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
    int cell = below(bits ^ (bits >> 31), CELLS), is_known = recent[cell] == key;
    recent[cell] = key;
    return is_known;
}

static inline void merge(const int64_t *restrict lengths, const int *restrict members, int *restrict merged, int start,
                         int middle, int end) {
    int left = start, right = middle, place = start;
    while (left < middle && right < end) {
        int one = members[left], other = members[right], from_right = lengths[other] < lengths[one];
        merged[place++] = one + from_right * (other - one);
        left += 1 - from_right, right += from_right;
    }
    for (int rest = left < middle ? left : right; place < end;) merged[place++] = members[rest++];
}

/* Those after the newcomers are in order already. */
static void rank(int count, int newcomers, const int64_t *restrict lengths, int *restrict members, int *restrict spare) {
    for (int width = 1; width < newcomers; width *= 2) {
        for (int start = 0; start < newcomers; start += 2 * width) {
            int middle = start + width < newcomers ? start + width : newcomers;
            merge(lengths, members, spare, start, middle, middle + width < newcomers ? middle + width : newcomers);
        }
        memcpy(members, spare, newcomers * sizeof(int));
    }
    merge(lengths, members, spare, 0, newcomers, count);
    memcpy(members, spare, count * sizeof(int));
}

/* Returns the best length, and leaves its tour in `best`. */
int64_t evolve(int size, const int *restrict table, int *restrict best, int population, int elites,
               double crossover_rate, double mutation_rate, int64_t evaluations, uint64_t seed) {
    int *rows = malloc(2 * population * size * sizeof(int)), *members = malloc(2 * population * sizeof(int));
    int *spare = malloc(population * sizeof(int)), *items = malloc((size + 1) * sizeof(int));
    int *factors = malloc(size * sizeof(int)), children = population - elites, low, high;
    int64_t *lengths = malloc(2 * population * sizeof(int64_t)), *recent = calloc(CELLS, sizeof(int64_t));
    int64_t record = INT64_MAX;
    uint8_t *taken = malloc(size);
    uint64_t s[4] = {seed, seed, seed, 1};
    for (int k = 0; k < 12; k++) draw(s);
    for (int k = 0; k < size; k++) factors[k] = 1 + below(draw(s), INT32_MAX);
    for (int member = 0; member < 2 * population; member++) {
        int *x = rows + member * size;
        for (int k = 0; k < size; k++) {
            int other = below(draw(s), k + 1);
            x[k] = k, x[k] = x[other], x[other] = k;
        }
        members[member] = member, lengths[member] = tour_length(size, table, x);
    }
    for (int64_t done = population; done < evaluations; done += children) {
        rank(population, done == population ? population : children, lengths, members, spare);
        for (int place = population; place < population + children; place++) {
            int *child = rows + members[place] * size;
            for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
                memcpy(child, rows + members[tournament(s, population)] * size, size * sizeof(int));
                if (uniform(s) < crossover_rate) {
                    int *other = rows + members[tournament(s, population)] * size;
                    two_places(s, size + 1, &low, &high);
                    order_crossover(size, child, other, low, high, taken, items);
                }
                if (uniform(s) < mutation_rate) {
                    for (two_places(s, size, &low, &high); low < high; low++, high--) {
                        int item = child[low];
                        child[low] = child[high], child[high] = item;
                    }
                }
                if (!seen(size, child, factors, recent)) break;
            }
            int64_t length = lengths[members[place]] = tour_length(size, table, child);
            if (length < record) record = length, memcpy(best, child, size * sizeof(int));
        }
        memcpy(spare, members + elites, children * sizeof(int));
        memmove(members + children, members, elites * sizeof(int));
        memcpy(members, members + population, children * sizeof(int));
        memcpy(members + population, spare, children * sizeof(int));
    }
    free(rows), free(members), free(spare), free(items), free(factors), free(lengths), free(recent), free(taken);
    return record;
}
